import gzip
import io
import re
import threading
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path
from zipfile import ZipFile

import polars as pl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from schemas.errors import TransientError
from schemas.settings import Settings
from tasks.ingest.formats import source, workbook
from tasks.ingest.read import read_file
from tests.tasks.ingest.files import (
    MAY_3,
    TABLES,
    complaint,
    ods,
    parquet,
    read,
    read_all,
    values,
    xls,
    xlsx,
    zipped,
)

TEXT = "date,location,sku,units\n2024-05-03,Córdoba,007,1.5\n2024-05-03,north,2057,12\n"
ROWS = [(MAY_3, "Córdoba", "007", 1.5), (MAY_3, "north", "2057", 12)]
HEADER = ["date", "location", "sku", "units"]
SHEET = {"Sheet1": [HEADER, ROWS[0], (MAY_3, "north", 2057.0, 12)]}
FORMS = {
    "sales.csv": TEXT,
    "sales bom.csv": TEXT.encode("utf-8-sig"),
    "sales utf16.txt": TEXT.replace(",", "\t").encode("utf-16"),
    "sales unmarked.csv": TEXT.encode("utf-16-be"),
    "sales windows.csv": TEXT.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
    "sales mac.csv": TEXT.replace("\n", "\r"),
    "sales doubled.csv": TEXT.replace("\n", "\r\r\n"),
    "sales declared.csv": "sep=^\n" + TEXT.replace(",", "^"),
    "sales padded.csv": TEXT.replace(",", " |\u00a0").rstrip(),
    "sales protected.csv": TEXT.replace("007", '="007"').replace("2057", "'2057"),
    "sales spaced.csv": TEXT.replace(",007", ', "007"'),
    "sales really text.xls": TEXT.replace(",", "\t"),
    "sales.csv.gz": gzip.compress(TEXT.encode()),
    "sales.zip": zipped({"export.csv": TEXT}),
    "sales.xlsx": xlsx(SHEET),
    "sales.xlsx.gz": gzip.compress(xlsx(SHEET)),
    "sales 1904.xlsx": xlsx(SHEET, lambda book: setattr(book, "epoch", CALENDAR_MAC_1904)),
    "sales.xls": xls(SHEET),
    "sales.ods": ods(SHEET),
    "sales.parquet": parquet(pl.DataFrame(ROWS, schema=HEADER, orient="row")),
}


@pytest.mark.parametrize("name", FORMS)
def test_every_format_gives_the_same_rows(tmp_path, name):
    assert values(read(tmp_path, name, FORMS[name])) == ROWS


@pytest.mark.parametrize("name", ["sales.csv.gz", "sales.xlsx", "sales.xls", "sales.parquet"])
def test_a_binary_file_cut_short_is_named(tmp_path, name):
    message = complaint(read(tmp_path, name, FORMS[name][: len(FORMS[name]) // 2]))
    assert name in message
    assert "cut short" in message


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (b"", "no bytes"),
        (b"\xef\xbb\xbf\r\n", "empty"),
        (TEXT[:-9], "row 3: The file is cut short"),
        (TEXT.encode() + b"\0" * 50, "not written in full"),
        (TEXT.encode("utf-16")[:-1], "cut short"),
        (TEXT.replace("007", '"007'), "row 2: A quotation mark"),
        ("<html><frameset><frame src=sheet001.htm></frameset></html>", "no table in it"),
        ("<?xml version='1.0'?><stock><sku>A</sku></stock>", "no table in it"),
        ("<html><table><tr><td>sku<td>units<tr><td>A<td>1", "cut short"),
        (TEXT.replace("Córdoba", "Москва").encode("cp1251"), "encoding ="),
        (TEXT.encode("cp850"), "encoding ="),
        (zipped({"a.csv": TEXT, "b.csv": TEXT}), "2 files"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
        ("sku," * 6000, "columns, over the limit"),
        (xlsx(SHEET, lambda book: book.active.cell(1_000_000, 700, "x")), "stray cells"),
    ],
    ids=lambda part: part if isinstance(part, str) and len(part) < 30 else "",
)
def test_an_unreadable_file_says_why(tmp_path, content, says):
    assert says in complaint(read(tmp_path, "sales.xls", content))


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("MAX_FILE_BYTES", TEXT * 200),
        ("MAX_FILE_BYTES", gzip.compress(TEXT.encode() * 200)),
        ("MAX_FILE_BYTES", zipped({"a.csv": TEXT * 200})),
        ("MAX_WORKBOOK_BYTES", xlsx(SHEET)),
    ],
    ids=["plain", "gzip", "zip", "workbook"],
)
def test_size_limits_hold_also_once_unpacked(tmp_path, monkeypatch, limit, content):
    monkeypatch.setattr(source if limit == "MAX_FILE_BYTES" else workbook, limit, 10_000)
    assert "over the limit" in complaint(read(tmp_path, "sales.csv", content))


def test_a_small_ods_that_repeats_a_cell_without_end_is_refused(tmp_path):
    with ZipFile(io.BytesIO(ods({"a": [["sku"]]}))) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    members["content.xml"] = (
        members["content.xml"]
        .replace("<table:table-row", '<table:table-row table:number-rows-repeated="1000000"')
        .replace("<table:table-cell", '<table:table-cell table:number-columns-repeated="90"')
    )
    assert "90,000,000 cells" in complaint(read(tmp_path, "stock.ods", zipped(members)))


def test_encodings_by_setting_and_mixed(tmp_path):
    assert values(read(tmp_path, "sales.csv", TEXT.encode("cp850"), encoding="cp850")) == ROWS
    mixed = read(tmp_path, "sales.csv", TEXT.encode() + "2024-05-03,Añil,1,1\n".encode("cp1252"))
    assert values(mixed, "location") == ["Córdoba", "north", "Añil"]
    assert "mixes" in mixed.warnings[0]


def test_stray_quotes_are_text_and_rows_count_as_in_excel(tmp_path):
    text = 'sku,name\nA,12" pizza\nB,"two\nlines, ""quoted"""\n\nC,14" pizza\n'
    assert values(read(tmp_path, "products.csv", text), "row", "name") == [
        (2, '12" pizza'),
        (3, 'two lines, "quoted"'),
        (5, '14" pizza'),
    ]


def test_a_row_with_too_many_cells_is_bad(tmp_path):
    extract = read(tmp_path, "stock.csv", "sku,units\nA,1,5\nB,2,\n")
    assert extract.bad_cells["row", "column", "value"].rows() == [(2, "sku", "5")]
    assert extract.rows["sku"].to_list() == [None, "B"]


@pytest.mark.parametrize("content", ["sku,units,due_date", xlsx({"a": [["sku", "units", "eta"]]})])
def test_only_a_header_is_no_rows(tmp_path, content):
    extract = read(tmp_path, "open_orders.xlsx", content)
    assert values(extract) == []
    assert extract.rows.columns == ["row", "sku", "units", "due_date"]
    assert extract.rows.dtypes == [pl.UInt32, pl.Categorical, pl.Float64, pl.Date]


@pytest.mark.parametrize("book", [xlsx, xls, ods])
def test_error_cells_are_not_blanks(tmp_path, book):
    rows = [[], [None, "sku", "unit_cost"], [None, "A", "#N/A"], [None, "B", 1.234]]
    extract = read(tmp_path, "products.xlsx", book({"a": rows}))
    assert extract.bad_cells["row", "column", "value"].rows() == [(3, "unit_cost", "#N/A")]
    assert extract.rows["unit_cost"].to_list() == [None, 1.234]


@pytest.mark.parametrize(
    "respell",
    [
        lambda xml: re.sub(r' r="\w+"', "", xml),
        lambda xml: re.sub(r"<(/?)(\w)", r"<\1x:\2", xml).replace("xmlns=", "xmlns:x="),
        lambda xml: xml.replace("><", ">\n  <").replace("<v>\n  </v>", "<v/>"),
        lambda xml: xml.replace('"', "'"),
        lambda xml: xml.replace("<f>1+1</f>", '<f t="shared" si="0"/>'),
    ],
    ids=["no places", "prefixes", "indented", "single quotes", "shared formula"],
)
@pytest.mark.parametrize("cell", ["#N/A", "=1+1"])
def test_error_cells_are_found_however_the_xml_is_spelt(tmp_path, respell, cell):
    with ZipFile(io.BytesIO(xlsx({"a": [["sku", "unit_cost"], ["A", 2], ["B", cell]]}))) as book:
        parts = {name: book.read(name).decode() for name in book.namelist()}
    parts["xl/worksheets/sheet1.xml"] = respell(parts["xl/worksheets/sheet1.xml"])
    extract = read(tmp_path, "products.xlsx", zipped(parts))
    assert extract.bad_cells["row", "column"].rows() == [(3, "unit_cost")]


def test_a_formula_that_was_never_calculated_is_not_a_blank(tmp_path):
    extract = read(tmp_path, "products.xlsx", xlsx({"a": [["sku", "unit_cost"], ["A", "=1+1"]]}))
    assert extract.bad_cells["row", "column"].rows() == [(2, "unit_cost")]


def test_merged_labels_fill_down_but_quantities_do_not(tmp_path):
    def merge(book):
        book.active.merge_cells("A2:A3")
        book.active.merge_cells("C2:C3")

    rows = [["store", "sku", "units"], [12, "A", 5], [None, "B"], [14, "A", 7]]
    extract = read(tmp_path, "stock.xlsx", xlsx({"a": rows}, merge))
    assert values(extract) == [("12", "A", 5), ("12", "B", None), ("14", "A", 7)]


def test_parquet_keeps_its_types(tmp_path):
    frame = pl.DataFrame(
        {
            "date": [datetime(2024, 5, 3, 23, 30, tzinfo=UTC)],
            "sku": [2057.0],
            "units": [Decimal("1.234")],
            "tags": [["a"]],
        }
    )
    extract = read(tmp_path, "sales.parquet", parquet(frame), timezone="Europe/Madrid")
    assert values(extract) == [(date(2024, 5, 4), "2057", 1.234)]


def test_sheets_are_tables(tmp_path):
    stock = [["sku", "units"], ["A", 1]]
    sheets = {"Ventas": SHEET["Sheet1"], "Stock 2024-05-03": stock, "Notes": [["hi"]], "Empty": []}
    found = read_all(tmp_path, "data.xlsx", xlsx(sheets))
    assert [(e.table, e.named_date) for e in found] == [
        ("sales", None),
        ("stock", MAY_3),
        (None, None),
    ]
    found = read_all(tmp_path, "data.xlsx", xlsx(sheets), wanted=["stock"])
    assert [e.table for e in found] == ["stock", None]


def test_notes_and_hidden_copies_do_not_inherit_the_files_table(tmp_path):
    stock = [["sku", "units"], ["A", 1]]
    book = xlsx(
        {"north": stock, "About": [["Date", "today"]], "old": stock},
        lambda book: setattr(book["old"], "sheet_state", "hidden"),
    )
    found = read_all(tmp_path, "stock.xlsx", book, sheets={"north": {"location": "N"}})
    assert [e.table for e in found] == ["stock", None, None]
    assert values(found[0]) == [("N", "A", 1)]


def test_a_file_that_grows_is_retried(tmp_path):
    path = tmp_path / "sales.csv"
    path.write_bytes(b"")
    writer = threading.Timer(0.3, path.write_bytes, [TEXT.encode()])
    writer.start()
    with pytest.raises(TransientError, match="still being written"):
        read_file(tmp_path, "sales.csv", Settings(), TABLES, TABLES)
    writer.join()


def test_a_locked_file_is_retried(tmp_path, monkeypatch):
    def locked(path, mode):
        raise PermissionError(13, "in use by another process")

    (tmp_path / "sales.csv").write_bytes(TEXT.encode())
    monkeypatch.setattr(Path, "open", locked)
    with pytest.raises(TransientError, match="locked"):
        read_file(tmp_path, "sales.csv", Settings(), TABLES, TABLES)
