import polars as pl
import pytest

from schemas.catalogue import all_tables
from schemas.checks import NOT_NEGATIVE
from schemas.settings import Settings
from schemas.shared_tables import SKU, STOCK
from schemas.table import Column, Table
from tasks.ingest.read import read_file
from tasks.validate import misfits
from tasks.validate.cells import bad_cells
from tests.tasks.ingest.files import write

DEPOSIT = Column("deposit", "number", "", checks=(NOT_NEGATIVE,), aliases=("pfand",), added=True)
TABLES = all_tables() | {
    "stock": STOCK.with_columns(DEPOSIT),
    "crates": Table(
        "crates", "reference", "", (SKU, Column("slots", "number", "")), ("sku",), added=True
    ),
}


@pytest.fixture
def fitted(tmp_path, monkeypatch):
    monkeypatch.setattr(misfits, "all_tables", lambda: TABLES)

    def read(name, text, **settings):
        write(tmp_path, name, text)
        (extract,) = read_file(tmp_path, name, Settings(files={"*": settings}), TABLES, TABLES)
        return misfits.without_misfits(extract, TABLES[extract.table])

    return read


@pytest.mark.parametrize(
    "text", ["sku,street\nA,High St\n", "town,street\nA,b\n", "sku,slots\nA,many\n", ""]
)
def test_a_file_of_something_else_stays_unread_unless_the_settings_name_it(fitted, text):
    extract = fitted("crates.csv", text)
    assert (extract.table, extract.problems) == (None, ())
    assert "is not read as the crates table" in extract.warnings[0]
    assert fitted("crates.csv", text, table="crates").table == "crates"


def test_a_file_that_fits_is_read_and_its_slips_are_errors(fitted):
    extract = fitted("crates.csv", "sku,slots\nA,1\nB,2\nC,x\n")
    assert (extract.table, extract.bad_cells["row"].to_list()) == ("crates", [4])


@pytest.mark.parametrize(
    ("header", "cells", "settings", "bad_rows"),
    [
        ("deposit", "yes no 1", {}, None),
        ("deposit", "-1 -2 3", {}, None),
        ("Pfand", "1 2 x", {}, None),
        ("deposit", "1 2 x", {}, [4]),
        ("Pfand", "1 2 3", {}, []),
        ("Pfand", "x y 3", {"columns": {"deposit": "Pfand"}}, [2, 3]),
    ],
)
def test_a_column_of_something_else_stays_unread(fitted, header, cells, settings, bad_rows):
    rows = "".join(f"{sku},5,{cell}\n" for sku, cell in zip("ABC", cells.split(), strict=True))
    extract = fitted("stock.csv", f"sku,units,{header}\n{rows}", **settings)
    assert bad_cells(extract, TABLES["stock"])["row"].to_list() == (bad_rows or [])
    assert ("deposit" in extract.rows) == (bad_rows is not None)
    assert bool(extract.warnings) == (bad_rows is None)


@pytest.mark.parametrize(("origin", "kept"), [("China", None), ("north", "north")])
def test_codes_that_name_nothing_known_are_dropped(origin, kept):
    table = STOCK.with_columns(Column("origin", "id", "", added=True, refers_to="location"))
    rows = pl.DataFrame({"location": ["north"], "origin": [origin]})
    tables, warnings = misfits.without_foreign_codes({"stock": rows}, {"stock": table})
    assert (tables["stock"]["origin"][0], bool(warnings)) == (kept, kept is None)
