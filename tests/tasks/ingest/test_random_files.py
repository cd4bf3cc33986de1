"""Random tables in random mixes of forms, and the same files damaged at random."""

import csv
import gzip
import io
import os
import random
from datetime import date, timedelta

import polars as pl
import pytest

from tests.tasks.ingest.files import TABLES, ods, read, read_all, values, xls, xlsx
from tests.tasks.ingest.formats.test_formats import FORMS

ROUNDS = int(os.environ.get("SURTIDO_TEST_ROUNDS", "1"))
SKUS = ["007", "2057", "NA", "L1", "añejo 1", "A,B", '12"', "1.5", "x;y"]
HEADERS = [
    ("date", "location", "sku", "units"),
    ("Fecha", "Depósito", "Código", "Bultos"),
    ("DAY", "Store", "Item No.", "Qty"),
]
DATE_FORMS = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%y",
    "%d-%b-%y",
    "%d %B %Y",
    "%Y%m%d",
    "%d.%m.%Y 10:30",
]


def random_sales(rng):
    start = date(2023, 12, 1) + timedelta(rng.randrange(200))
    days = [start + timedelta(n) for n in range(rng.randint(2, 6))]
    skus, scale = rng.sample(SKUS, rng.randint(2, 4)), rng.choice([1, 1, 8, 100])
    return [
        (day, location, sku, rng.randint(-50, rng.choice([900, 90_000])) / scale)
        for day in days
        for location in ("Córdoba", "north")
        for sku in skus
    ]


def number_speller(rng, mark):
    group = rng.choice(["", "\u00a0", "." if mark == "," else ","])
    negative, money = rng.choice(["-{}", "({})", "{}-"]), rng.choice(["{}", "{}", "$ {}", "{} €"])

    def spell(number):
        digits = f"{abs(number):,.10g}".translate({ord(","): group, ord("."): mark})
        return (negative if number < 0 else "{}").format(money.format(digits))

    return spell


def lay_out(rng, sales, day_text, number_text):
    names = rng.choice(HEADERS)
    cells = [(day_text(d), place, sku, number_text(units)) for d, place, sku, units in sales]
    layout, at = rng.choice(["long", "wide", "bands"]), rng.randrange(2)
    if layout == "long":
        order = rng.sample(range(4), 4)
        rows = [[*(row[n] for n in order), "x"] for row in [names, *cells]]
        rows.insert(rng.randint(1, len(rows)), rng.choice([rows[0], []]))
        total = number_text(round(sum(row[3] for row in sales), 3))
        footer = [total if n == 3 else "Total" if n == 0 else None for n in order]
        return rows + [footer] * rng.randrange(2)
    groups = {}
    if layout == "wide":
        for row in cells:
            groups.setdefault((row[1 - at], row[2]), {})[row[at]] = row[3]
        header = [names[1 - at], names[2], *next(iter(groups.values()))]
        return [header, *([*key, *spread.values()] for key, spread in groups.items())]
    for row in cells:
        groups.setdefault(row[at], []).append([row[1 - at], *row[2:]])
    rows = [[names[1 - at], *names[2:]]]
    for label, group in groups.items():
        rows += [[f"{names[at]}: {label}"], *group, []]
    return rows


def as_text(rng, rows):
    csv.writer(
        out := io.StringIO(),
        delimiter=rng.choice(",;\t|"),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows(rows)
    return out.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def random_file(rng):
    """The sales, their file, and the settings that say how it was written."""
    sales, mark, form = random_sales(rng), rng.choice(".,"), rng.choice(DATE_FORMS)
    book = rng.choice([None, None, None, None, xlsx, xls, ods])
    typed = book and rng.random() < 0.7
    rows = rng.choice([[], [["Ventas, por día"], []]]) + lay_out(
        rng,
        sales,
        (lambda day: day) if typed else (lambda day: day.strftime(form)),
        float if typed else number_speller(rng, mark),
    )
    content = book({"Hoja1": rows}) if book else as_text(rng, rows)
    order = "month-first" if form.startswith("%m") else "day-first"
    content = gzip.compress(content, mtime=0) if rng.random() < 0.1 else content
    return sales, content, {"decimal_mark": mark, "date_order": order}


@pytest.mark.parametrize("seed", range(150 * ROUNDS))
def test_a_table_comes_back_the_same_or_asks_for_a_setting(tmp_path, seed):
    sales, content, settings = random_file(random.Random(seed))
    extract = read(tmp_path, "sales.csv", content)
    asks = [problem.fix for problem in extract.problems]
    assert all("decimal_mark" in fix or "date_order" in fix for fix in asks)
    if any("date_order" in fix for fix in asks):
        assert all(row[0].day <= 12 for row in sales)
    if asks or any("decimal_mark" in warning for warning in extract.warnings):
        extract = read(tmp_path, "sales.csv", content, **settings)
    assert sorted(values(extract)) == sorted(sales)


def damage(rng, content):
    pieces = [b'"', b"\n", b"\r", b",", b";", b"\0", b"\xff", b"Total", b"Fecha: ", b"9" * 30]
    pieces += [b"sku", b"\nStore: \n", b"-", b"e9", "٣".encode(), "\ue000".encode(), b"\x1f"]
    for _ in range(rng.randint(1, 6)):
        at = rng.randrange(len(content) + 1)
        piece = rng.choice([*pieces, b"", rng.randbytes(2), content[at // 2 : at // 2 + 30]])
        content = content[:at] + piece + content[at + rng.choice([0, 1, len(piece), 40]) :]
    return content[: rng.randrange(len(content) + 1)] if rng.random() < 0.15 else content


@pytest.mark.parametrize("seed", range(250 * ROUNDS))
def test_a_damaged_file_ends_in_clean_rows_or_a_clear_problem(tmp_path, seed):
    rng = random.Random(seed)
    content = random_file(rng)[1] if seed % 4 else rng.choice(list(FORMS.values()))
    content = content.encode() if isinstance(content, str) else content
    name = rng.choice(["sales", "sales", "stock", *TABLES]) + ".csv"
    for extract in read_all(tmp_path, name, damage(rng, content)):
        assert all(p.file.startswith(name) and p.message for p in extract.problems)
        assert extract.bad_cells["row", "column", "message", "fix"].null_count().row(0) == (0,) * 4
        rows = extract.rows.drop("row").cast({pl.Categorical: pl.String})
        assert all(TABLES[extract.table].dtypes[c] == kind for c, kind in rows.schema.items())
        sound = [
            pl.col(pl.Float64).is_finite(),
            pl.col(pl.Date).dt.year().is_between(1990, 2099),
            pl.col("^(sku|location)$").str.contains(r"^[^=+@\s]"),
        ]
        assert rows.select(pl.all_horizontal(True, *sound).all()).item()
