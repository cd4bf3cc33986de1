from datetime import date

import pytest

from tests.tasks.ingest.files import MAY_3, complaint, lines, read, values, xlsx

STOCK = [("north", "A", 1), ("north", "B", 2), ("south", "A", 3), ("south", "B", 4)]
REPORTS = {
    "titles and totals": "Stock report\n\nStore,SKU,Qty\n-----,---,---\nnorth,A,1\nnorth,B,2\n"
    "Total north,,3\n\nPage 1 of 2\nStock report\nStore,SKU,Qty\nsouth,A,3\nsouth,B,4\n"
    "south Total,,7\nGrand total,,10\n(4 rows affected)",
    "subtotals as SKUs": "store,sku,qty\nnorth,A,1\nnorth,B,2\nnorth,Total,3\nsouth,A,3\n"
    "south,B,4\nsouth,Total,7\n,,10\n",
    "measures": "store,sku,qty\n,,(cases)\nnorth,A,1\nnorth,B,2\nsouth,A,3\nsouth,B,4\n",
    "bands": "sku,name,qty\nDepósito: north\nA,a,1\nB,b,2\nTotal,,3\nDepósito: south,,7\nA,a,3\n"
    "B,b,4\nTotal south,,7\n",
    "bands in two cells": "Depot:,north\nsku,qty\nA,1\nB,2\n\nDepot:,south\nsku,qty\nA,3\nB,4\n",
    "bands without colon": "Warehouse stock report\nDepot north\nsku,qty\nA,1\nB,2\n"
    "Warehouse stock report\nDepot south\nA,3\nB,4\n",
    "bands in an unread column": "x,sku,qty\nStore: north\n,A,1\n,B,2\nStore: south\n,A,3\n,B,4\n",
    "bare bands": "sku,qty\nnorth,\nA,1\nB,2\nsouth,\nA,3\nB,4\n",
    "pivot": "store,sku,qty\nnorth,A,1\n,B,2\nsouth,A,3\n,B,4\n",
    "outline": "store,sku,qty\nnorth,,\n,A,1\n,B,2\nsouth,,\n,A,3\n,B,4\n",
    "a column per depot": "sku,name,north,south,Total,Precio\nA,a,1,3,4,9\nB,b,2,4,6,9\n"
    "Total,,3,7,10,\n",
    "a header in two rows": "sku,Stock,\n,north,south\nA,1,3\nB,2,4\n",
    "a named column per depot": "sku,Stock north,Stock south\nA,1,3\nB,2,4\nTotal,3,7\n",
}


@pytest.mark.parametrize("name", REPORTS)
def test_reports(tmp_path, name):
    assert sorted(values(read(tmp_path, "stock.csv", REPORTS[name]))) == STOCK


def test_rows_are_numbered_as_in_the_file_and_all_accounted_for(tmp_path):
    extract = read(tmp_path, "stock.csv", REPORTS["titles and totals"])
    assert (extract.header_row, values(extract, "row")) == (3, [5, 6, 12, 13])
    assert dict(extract.understood) | extract.counts.in_words() == {
        "encoding": "utf-8",
        "separator": ",",
        "layout": "long",
        "columns used": "location (Store), sku (SKU), units (Qty)",
        "rows read": "4",
        "rows skipped": "2 above the header, 2 blank, 1 repeated header, 3 total, 3 title or note",
    }


@pytest.mark.parametrize("band", ["Fecha: {}", "{}", "Date {}"])
def test_bands_of_dates(tmp_path, band):
    text = f"sku;units\n{band.format('19/04/2024')}\nA;1\n{band.format('03/05/2024')}\nA;2\n"
    rows = values(read(tmp_path, "sales.csv", text))
    assert rows == [(date(2024, 4, 19), "A", 1), (MAY_3, "A", 2)]
    mistyped = read(tmp_path, "sales.csv", text.replace("03/05", "33/05"))
    assert mistyped.bad_cells["row", "value"].rows() == [(5, "33/05/2024")]


def test_a_title_does_not_overrule_columns_or_name_every_depot(tmp_path):
    text = "Date: 2024-06-01\nStore: all\ndate,sku,units\n2024-05-03,A,1\n"
    assert values(read(tmp_path, "sales.csv", text)) == [(MAY_3, "A", 1)]


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ("sku,units\nA,1\nB,2\nTotal,9\n", ("Total", 9)),
        ("sku,units\nA,5\nTotal,5\n", ("Total", 5)),
        ("sku,name,units\nA,a,1\nB,Total care,\n", ("B", None)),
        ("sku,units\nA,1\nB,2\n,9\n", (None, 9)),
        ("sku,units\nBeer,\nA,1\nWater,\nB,2\nC,\n", ("C", None)),
        ("store,sku,units\nn,A,1\nn,B,1\n,C,2\n", (None, "C", 2)),
    ],
)
def test_doubtful_rows_are_kept_for_validation(tmp_path, text, last):
    rows = values(read(tmp_path, "stock.csv", text))
    assert (len(rows), rows[-1]) == (text.count("\n") - 1, last)


def test_a_column_per_date(tmp_path):
    rows = [["Store", "Product", date(2024, 5, 2), MAY_3, "Qty"], [0, 126, 0, None, 0]]
    rows += [[0, 182, 2, "x", 2]]
    extract = read(tmp_path, "sales.xlsx", xlsx({"a": rows}))
    assert extract.rows.rows() == [
        (2, date(2024, 5, 2), "0", "126", 0),
        (3, date(2024, 5, 2), "0", "182", 2),
        (3, MAY_3, "0", "182", None),
    ]
    assert extract.bad_cells["row", "column", "header"].rows() == [(3, "units", "2024-05-03")]


def test_a_mistyped_date_header_is_not_left_out(tmp_path):
    extract = read(tmp_path, "sales.csv", "sku,19/04/2024,20/04/2204,32/04/2024\nA,1,2,3\n")
    assert extract.bad_cells["value"].to_list() == ["20/04/2204", "32/04/2024"]


@pytest.mark.parametrize("header", ["sku,Foo,Note", "sku,Physical,Transit", "sku,Jan-24,Feb-24"])
def test_unknown_figures_are_not_taken_for_depots(tmp_path, header):
    extract = read(tmp_path, "stock.csv", f"{header}\nA,1,2\n")
    assert extract.rows.columns == ["row", "sku"]
    assert extract.ignored_headers == tuple(header.split(",")[1:])


def test_a_depot_may_be_called_centro(tmp_path):
    extract = read(tmp_path, "stock.csv", "sku,Norte,Centro\nA,1,2\n")
    assert values(extract) == [("Norte", "A", 1), ("Centro", "A", 2)]


def test_a_product_may_be_named_like_a_footer(tmp_path):
    assert values(read(tmp_path, "products.csv", "sku,name\nB,Page 1\n")) == [("B", "Page 1")]


def test_depots_in_columns_are_confirmed_by_the_setting(tmp_path):
    assert "layout" in read(tmp_path, "stock.csv", "sku,n,s\nA,1,2\n").warnings[0]
    extract = read(tmp_path, "stock.csv", "sku,n\nA,1\n", layout="column-per-location")
    assert (values(extract), extract.warnings) == ([("n", "A", 1)], ())


@pytest.mark.parametrize(
    "text",
    [
        "date,sku,units\n2024-05-03,1,2\ndate,units,sku\n2024-05-04,2,1\n",
        "sku,2024-05-01,2024-05-02\nA,1,2\nsku,20240503,20240504\nA,3,4\n",
    ],
)
def test_a_second_table_is_refused(tmp_path, text):
    assert "row 3: A second table" in complaint(read(tmp_path, "sales.csv", text))


def test_a_setting_names_the_label_of_bands(tmp_path):
    extract = read(tmp_path, "stock.csv", "sku,qty\nZona: n\nA,1\n", columns={"location": "Zona"})
    assert (values(extract), extract.warnings) == ([("n", "A", 1)], ())


@pytest.mark.parametrize(
    "text",
    [
        "SKU,Price,Bestand north,Preis north,Bestand south|A,9,1,9,3|B,9,2,9,4",
        "SKU,north - Qty,north - Target,south - Qty,south - Target|A,1,9,3,9|B,2,9,4,9",
        "SKU,Stock north,Stock goal north,Stock south,Stock goal south|A,1,9,3,9|B,2,9,4,9",
        "SKU,north,,south,|,Qty,Value,Qty,Value|A,1,9,3,9|B,2,9,4,9",
        "Store,Item,Qty|,code,on hand|north,A,1|north,B,2|south,A,3|south,B,4",
        "Store,Item,Opening,,Closing,|,,Qty,Value,Qty,Value"
        "|north,A,9,9,1,9|north,B,9,9,2,9|south,A,9,9,3,9|south,B,9,9,4,9",
        "Name,SKU,Store,Qty|a,A,north,1|b,B,north,2|Total north,3|a,A,south,3|b,B,south,4|Summe,10",
        "Store,Qty|Item: A - Ale,|north,1|south,3|Total A,4|Item: B - Bock,|north,2|south,4",
    ],
)
def test_reports_of_other_systems(tmp_path, text):
    assert sorted(values(read(tmp_path, "stock.csv", lines(text)))) == STOCK


@pytest.mark.parametrize(
    "band", ["A1 (Ale 50cl)", "[A1] Ale", "A1 - Ale", "Ale (A1)", "A1", "Item A1"]
)
def test_a_code_in_a_band(tmp_path, band):
    text = lines(f",Date,Qty|Beer,,|{band},,|,2024-05-03,2|Total for {band},,2")
    assert values(read(tmp_path, "sales.csv", text)) == [(MAY_3, "A1", 2)]


def test_bands_of_customers_are_no_skus(tmp_path):
    text = lines("Date,Qty|Corner Shop,|2024-05-03,2|The Crown,|2024-05-03,1")
    assert "sku" not in read(tmp_path, "sales.csv", text).rows


@pytest.mark.parametrize(
    ("header", "cells", "day"),
    [
        ("Month", "2024-05", date(2024, 5, 1)),
        ("Period", "202405", date(2024, 5, 1)),
        ("Date", "Mai 2024", date(2024, 5, 1)),
        ("Date", "05/2024", date(2024, 5, 1)),
        ("Year,Month", "2024,May", date(2024, 5, 1)),
        ("Date", "2024-W18", date(2024, 4, 29)),
        ("Week", "202405", date(2024, 1, 29)),
        ("Jahr,KW", "2025,1", date(2024, 12, 30)),
        ("Year,Month,Day", "2024,5,3", MAY_3),
    ],
)
def test_dates_by_month_or_week(tmp_path, header, cells, day):
    extract = read(tmp_path, "sales.csv", lines(f"{header},SKU,Qty|{cells},A,1"))
    assert (values(extract, "date"), extract.is_monthly) == ([day], day.day == 1)


def test_a_column_per_week(tmp_path):
    extract = read(tmp_path, "sales.csv", lines("SKU,W17 2024,W18 2024|A,1,2"))
    assert values(extract, "date") == [date(2024, 4, 22), date(2024, 4, 29)]


def test_a_month_among_days_is_a_bad_cell(tmp_path):
    text = lines("date,sku,units|2024-05-02,A,1|2024-05-03,A,1|2024-05,A,1")
    assert read(tmp_path, "sales.csv", text).bad_cells["row"].to_list() == [4]


def test_a_ledgers_codes_are_no_depots(tmp_path):
    text = lines("Date,SKU,G/L Account,Movement type,Wieviel|2024-05-03,A,4000,601,2")
    assert "location" not in read(tmp_path, "sales.csv", text).rows
    text = lines("Date,SKU,Qty in,Qty out|2024-05-03,A,4,2")
    assert "location" not in read(tmp_path, "sales.csv", text).rows


@pytest.mark.parametrize("kind", ["Item", "x"])
def test_a_row_with_one_date_twice_is_not_the_header(tmp_path, kind):
    text = lines(f",Laji,Tuote,Pvm,Toim,Kpl|1,{kind},A,2024-05-03,2024-05-03,2")
    extract = read(tmp_path, "sales.csv", text)
    assert (extract.header_row, extract.problems) == (1, ())
