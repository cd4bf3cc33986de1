from datetime import date

import pytest

from tests.tasks.ingest.files import MAY_3, complaint, read, values, xlsx


def stock(folder, cells, separator=";", **settings):
    lines = [f'S{at}{separator}"{cell}"' for at, cell in enumerate(cells)]
    return read(folder, "stock.csv", "\n".join([f"sku{separator}units", *lines]), **settings)


def sales(folder, cells, name="sales.csv", **settings):
    text = "date;sku;units\n" + "".join(f"{cell};A;1\n" for cell in cells)
    return read(folder, name, text, **settings)


@pytest.mark.parametrize(
    "spelt",
    [
        {"1,234.5": 1234.5, "1.234": 1.234, "1,234": 1234, ".5": 0.5, "1,23,456": 123456},
        {"1.234,5": 1234.5, "1.234": 1234, "1,234": 1.234, "1,5E+03": 1500},
        {"1.234": 1.234, "0.125": 0.125},
        {"1.234": 1234, "1.234.567": 1234567},
        {"1.234": 1.234, "1234.567": 1234.567},
        {"1 234": 1234, "1\u202f234,5": 1234.5, "1'234": 1234},
        {"(12)": -12, "12-": -12, "−12": -12, "+12": 12, "- 12": -12, "-": 0, "n/a": None},
        {"$12": 12, "12 €": 12, "-$12": -12, "$-12": -12, "($12)": -12, "$ (12)": -12},
        {"USD 12": 12, "R$ 12,50": 12.5, "12 €-": -12, "$ -": 0},
    ],
    ids=lambda spelt: " ".join(spelt),
)
def test_numbers(tmp_path, spelt):
    assert values(stock(tmp_path, spelt), "units") == list(spelt.values())


@pytest.mark.parametrize(
    "cell", ["ten", "1,2,3", "12 34", "inf", "1e400", "-(12)", "--1", "12%", "#REF!", "7,5", "$"]
)
def test_bad_numbers(tmp_path, cell):
    extract = stock(tmp_path, ["1.5", "2.5", cell])
    assert extract.bad_cells["row", "column", "value"].rows() == [(4, "units", cell)]
    assert extract.rows["units"].to_list() == [1.5, 2.5, None]


@pytest.mark.parametrize(("cell", "separator"), [("1.234", ";"), ("1,234", "\t"), ("1.234", ",")])
def test_a_doubtful_number_names_the_setting(tmp_path, cell, separator):
    message = complaint(stock(tmp_path, ["5", cell], separator))
    assert "row 3, column units" in message
    assert "decimal_mark" in message
    settled = stock(tmp_path, ["5", cell], separator, decimal_mark=cell[1])
    assert values(settled, "units") == [5, 1.234]


def test_other_columns_settle_the_decimal_mark(tmp_path):
    text = "sku;units_per_pallet;unit_cost\nA;1.200;14,5\n"
    assert values(read(tmp_path, "products.csv", text)) == [("A", 1200, 14.5)]
    assert values(read(tmp_path, "stock.csv", "sku;units;valor\nA;1.200;9,50\n")) == [("A", 1200)]


def test_between_commas_the_usual_reading_comes_with_a_warning(tmp_path):
    for cells, read_as in ((["5", "1,200"], [5, 1200]), (["1.234"], [1.234])):
        extract = stock(tmp_path, cells, ",")
        assert values(extract, "units") == read_as
        assert "decimal_mark" in extract.warnings[0]


def test_shares_and_flags(tmp_path):
    rules = read(tmp_path, "rules.csv", "abc;service_level\nA;97,5 %\nB;-\n")
    assert values(rules, "service_level") == [0.975, None]
    flags = read(tmp_path, "locations.csv", "location,closed\na,Sí\nb,FALSE\nc,\nd,maybe\n")
    assert flags.rows["closed"].to_list() == [True, False, None, None]
    assert flags.bad_cells["value"].to_list() == ["maybe"]


def test_spellings_of_one_date(tmp_path):
    spelt = [
        "2024-05-03",
        "2024/5/3",
        "3-May-24",
        "3 may 2024",
        "03MAY2024",
        "May 3, 2024",
        "Friday, May 3rd, 2024",
        "3 de mayo de 2024",
        "vie. 3 may. 2024",
        "20240503",
        "20240503101500",
        "45415",
        "45415.75",
        "2024-05-03T23:59:59.123-03:00",
        "2024-05-03 00:00:00",
        "3-May-24 1:05 p. m.",
    ]
    assert values(sales(tmp_path, spelt), "date") == [MAY_3] * len(spelt)


@pytest.mark.parametrize(
    "cells",
    [
        ["03/05/2024", "19/04/2024"],
        ["5/3/24", "4/19/24"],
        ["03.05.24", "19.04.24"],
        ["03052024", "19042024"],
        ["5/3/2024 1:00 PM", "4/19/2024 9:00 AM"],
    ],
)
def test_one_value_settles_the_order_of_all(tmp_path, cells):
    assert values(sales(tmp_path, cells), "date") == [MAY_3, date(2024, 4, 19)]


@pytest.mark.parametrize(
    ("cells", "order"),
    [
        (["03/05/2024", "04/05/2024"], "day-first"),
        (["5/3/24"], "month-first"),
        (["24-05-03", "24-05-19"], "year-first"),
    ],
)
def test_a_doubtful_date_names_the_setting(tmp_path, cells, order):
    assert f'date_order = "{order}"' in complaint(sales(tmp_path, cells))
    assert values(sales(tmp_path, cells, date_order=order), "date")[0] == MAY_3


def test_the_name_and_other_columns_settle_the_order(tmp_path):
    assert values(sales(tmp_path, ["05/03/2024"], "sales 2024-05-03.csv"), "date") == [MAY_3]
    text = "sku,units,due_date,order_date\nA,1,03/05/2024,19/04/2024\n"
    assert values(read(tmp_path, "open_orders.csv", text), "due_date") == [MAY_3]


@pytest.mark.parametrize(
    "cell", ["1900-01-01", "2204-05-03", "31/02/2024", "04/19/2024", "soon", "12", "May 2024"]
)
def test_bad_dates(tmp_path, cell):
    extract = sales(tmp_path, ["19/04/2024", "20/04/2024", cell])
    assert extract.bad_cells["row", "column", "value"].rows() == [(4, "date", cell)]


def test_dates_that_excel_half_converted_are_refused(tmp_path):
    days = ["29/04/2024", "30/04/2024", date(2024, 1, 5), date(2024, 2, 5)]
    book = xlsx({"a": [["date", "sku", "units"], *([day, "A", 1] for day in days)]})
    assert "swapped" in complaint(read(tmp_path, "sales.xlsx", book))


def test_universal_times_are_dated_in_the_zone_given(tmp_path):
    stamp = ["2024-05-02T23:30:00Z"]
    assert "timezone" in sales(tmp_path, stamp).warnings[0]
    assert values(sales(tmp_path, stamp, timezone="Europe/Madrid"), "date") == [MAY_3]


@pytest.mark.parametrize(
    ("name", "day"),
    [
        ("Stock 2024-05-03.csv", MAY_3),
        ("stock_20240503_0700.csv", MAY_3),
        ("stock202405030700.csv", MAY_3),
        ("stock 3 may 2024 (1).csv", MAY_3),
        ("2024/05/03/stock.csv", MAY_3),
        ("stock 19.04.24.csv", date(2024, 4, 19)),
        ("stock 2024-05.csv", None),
        ("stock 12345678.csv", None),
    ],
)
def test_dates_in_names(tmp_path, name, day):
    extract = read(tmp_path, name, "sku,units\nA,1\n")
    assert (extract.named_date, extract.problems) == (day, ())


def test_a_doubtful_date_in_a_snapshots_name(tmp_path):
    name, text = "stock 03-05-2024.csv", "sku,units\nA,1\n"
    assert "date_order" in complaint(read(tmp_path, name, text))
    assert read(tmp_path, name, text, date_order="day-first").named_date == MAY_3


def test_identifiers_stay_text(tmp_path):
    codes = ["007", "NA", "Total", "NULL", "1E5", "-1", "3/5", "O'Neil; DROP TABLE", "nan"]
    text = "sku,units\n" + "".join(f"{code},{at + 5}\n" for at, code in enumerate(codes))
    assert values(read(tmp_path, "stock.csv", text), "sku") == codes
    assert values(read(tmp_path, "products.csv", "sku\n2057.0\n"), "sku") == ["2057"]
    assert values(read(tmp_path, "products.csv", "sku\n1.0\n1.10\n"), "sku") == ["1.0", "1.10"]


@pytest.mark.parametrize(
    ("cell", "says"),
    [
        ("+SUM(A1)", "formula"),
        ("@cmd", "formula"),
        ("-2+3", "formula"),
        ("1.23E+12", "rounded"),
        (12345678901234567890.0, "rounded"),
        (MAY_3, "is a date"),
    ],
)
def test_identifiers_that_a_spreadsheet_harms(tmp_path, cell, says):
    extract = read(tmp_path, "stock.xlsx", xlsx({"a": [["Código", "units"], [cell, 1]]}))
    (bad,) = extract.bad_cells.to_dicts()
    assert (bad["row"], bad["column"], bad["header"]) == (2, "sku", "Código")
    assert says in bad["message"]
