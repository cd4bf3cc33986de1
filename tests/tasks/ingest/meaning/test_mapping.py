import tomllib

import pytest

from schemas.settings import Settings
from tasks.ingest.folder import list_files, reading_key
from tasks.ingest.meaning.proposal import propose_mapping
from tasks.ingest.read import read_file
from tests.tasks.ingest.files import (
    MAY_3,
    TABLES,
    complaint,
    read,
    read_all,
    values,
    write,
    xlsx,
)


def test_only_the_users_files_are_listed(tmp_path):
    junk = ["~$a.xlsx", ".~lock.a.csv#", ".DS_Store", "Thumbs.db", "a.csv.part", ".git/config"]
    for name in ["b.csv", "2024/a.csv", *junk]:
        write(tmp_path, name, "")
    assert list_files(tmp_path) == ["2024/a.csv", "b.csv"]


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("Sales2024.csv", "sales"),
        ("stockouts.csv", "stockouts"),
        ("Stock-outs May.csv", "stockouts"),
        ("OpenOrders.CSV", "open_orders"),
        ("Artículos.csv", "products"),
        ("sales/2024-05.csv", "sales"),
        ("salesnorth.csv", "sales"),
        ("Inventory adjustments.csv", None),
        ("sales.csv.bak", None),
        ("sales.pdf", None),
    ],
)
def test_names_of_tables(tmp_path, name, table):
    assert read(tmp_path, name, "sku\nA\n").table == table


def test_unwanted_and_ignored_files_are_not_parsed(tmp_path):
    assert read_all(tmp_path, "sales.csv", b"", wanted=["stock"]) == []
    assert read_all(tmp_path, "sales.csv", b"", ignore=True) == []


@pytest.mark.parametrize(
    ("table", "header", "found"),
    [
        ("stock", " SKU ,UNITS,Qty,Code", {"sku": "SKU", "units": "UNITS"}),
        ("stock", "Cód. Artículo,Qty (cases)", {"sku": "Cód. Artículo", "units": "Qty (cases)"}),
        ("sales", "Product,Sales ($)", {"sku": "Product"}),
        ("sales", "Product,Ventas,Cantidad", {"sku": "Product", "units": "Cantidad"}),
        ("open_orders", "sku,Qty,Pending", {"sku": "sku", "units": "Pending"}),
        ("products", "Producto,Código", {"sku": "Código", "name": "Producto"}),
        ("products", "sku,Lead time (weeks)", {"sku": "sku"}),
    ],
)
def test_headers(tmp_path, table, header, found):
    assert read(tmp_path, f"{table}.csv", header).headers == found


def test_two_candidates_are_a_problem_that_a_setting_settles(tmp_path):
    text = "sku,Bultos,Unidades\nA,1,12\n"
    extract = read(tmp_path, "stock.csv", text)
    assert 'columns = { units = "Bultos" }' in complaint(extract)
    assert (extract.problems[0].column, extract.rows["units"].to_list()) == ("units", [None])
    assert values(read(tmp_path, "stock.csv", text, columns={"units": "Unidades"})) == [("A", 12)]
    assert values(read(tmp_path, "stock.csv", text, ignore_columns=["unidades"])) == [("A", 1)]


def test_a_value_is_not_taken_for_the_header(tmp_path):
    extract = read(tmp_path, "products.csv", "Nr,Art\n1,Beer\n2,Material\n3,Wine\n")
    assert (extract.headers, extract.ignored_headers) == ({}, ("Nr", "Art"))


def test_a_misspelt_optional_header_is_warned_of(tmp_path):
    extract = read(tmp_path, "products.csv", "sku,units_per_palet\nA,50\n")
    assert "units_per_pallet" in extract.warnings[0]


def test_settings_map_any_file(tmp_path):
    extract = read(
        tmp_path,
        "x.dump",
        "sku:units\nMATNR:LABST:date\n007:5:never\n",
        table="stock",
        separator=":",
        header_row=2,
        columns={"sku": "matnr", "units": "LABST"},
        location="north",
        date_column="ignore",
    )
    assert values(extract) == [("north", "007", 5)]


def test_settings_that_name_nothing_are_refused(tmp_path):
    assert "stock" in complaint(read(tmp_path, "x.csv", "sku", table="stok"))
    assert "units" in complaint(read(tmp_path, "stock.csv", "sku", columns={"unit": "Q"}))


def test_the_key_follows_only_the_settings_of_its_file():
    def key(**settings):
        return reading_key("2024/Sales.csv", Settings(**settings))

    assert key() == key(files={"stock*": {"location": "n"}}, max_stock_age_days=3)
    narrow = {"sales.csv": {"location": "n"}}
    assert key() != key(files=narrow) == key(files=narrow | {"*": {"location": "s"}})


def test_a_proposal_reads_the_exports_once_its_guesses_are_accepted(tmp_path):
    write(tmp_path, "products.csv", "sku\nA\n")
    assert propose_mapping(tmp_path, TABLES, list_files(tmp_path)) == ""
    write(tmp_path, "erp_ventas_20240503.csv", "Fecha;Código;Bultos\n2024-05-03;A;1\n")
    write(tmp_path, "stock.csv", 'MATNR,"LAB\nST"\nA,5\n')
    write(tmp_path, "b.xlsx", xlsx({"Hoja1": [["Item", "Qty", "ETA"], ["A", 2, MAY_3]]}))
    proposal = propose_mapping(tmp_path, TABLES, list_files(tmp_path))
    assert tomllib.loads(proposal)["files"] == {
        "b.xlsx": {"sheets": {"Hoja1": {}}},
        "erp_ventas_*.csv": {"table": "sales"},
        "stock.csv": {},
    }
    accepted = proposal.replace("# table", "table").replace("# columns", "columns")
    settings = Settings(**tomllib.loads(accepted))
    found = [read_file(tmp_path, f, settings, TABLES, TABLES)[0] for f in list_files(tmp_path)]
    assert {extract.table: values(extract) for extract in found} == {
        "open_orders": [("A", 2, MAY_3)],
        "sales": [(MAY_3, "A", 1)],
        "products": [("A",)],
        "stock": [("A", 5)],
    }
