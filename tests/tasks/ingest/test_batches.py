"""Where a file is cut into pieces must make no difference."""

import random

import polars as pl
import pytest

from tasks.ingest import batches
from tasks.ingest.formats import parquet, quotes, source
from tasks.ingest.values import columns
from tests.tasks.ingest.files import complaint, read, values
from tests.tasks.ingest.formats.test_formats import FORMS
from tests.tasks.ingest.test_random_files import random_file
from tests.workspaces import ago


def cut_small(monkeypatch):
    monkeypatch.setattr(source, "CHUNK_BYTES", 23)
    monkeypatch.setattr(batches, "BATCH_CELLS", 12)
    monkeypatch.setattr(parquet, "_BLOCK_CELLS", 4)
    monkeypatch.setattr(quotes, "_REWRITTEN_CELLS", 10)


def all_about(extract):
    said = extract.problems, extract.warnings, extract.understood, extract.counts
    return extract.rows.rows(), extract.bad_cells.rows(), said


@pytest.mark.parametrize("case", [*FORMS, *range(12)])
def test_a_file_reads_the_same_in_small_pieces(tmp_path, monkeypatch, case):
    content = FORMS.get(case) or random_file(random.Random(case))[1]
    whole = all_about(read(tmp_path, "sales.csv", content))
    cut_small(monkeypatch)
    assert all_about(read(tmp_path, "sales.csv", content)) == whole


@pytest.mark.parametrize("last", ["12 in", '12"'])
def test_rows_keep_their_numbers_across_pieces(tmp_path, monkeypatch, last):
    cut_small(monkeypatch)
    # To Polars, x^ is how a compressed file starts.
    lines = ["sku,name", *['x^,"one\r\nmore\r\nline, and so on and on"', "", ""] * 9, f"B,{last}"]
    extract = read(tmp_path, "products.csv", "\r\n".join(lines))
    expected = [(row, "x^", "one more line, and so on and on") for row in range(2, 29, 3)]
    assert values(extract, "row", "sku", "name") == [*expected, (29, "B", last)]


def test_a_column_with_too_many_bad_cells_to_list_is_one_problem(tmp_path, monkeypatch):
    monkeypatch.setattr(columns, "MAX_BAD_CELLS", 2)
    text = "sku,units\nA,1\nB,2 x\nC,3 x\n"
    assert read(tmp_path, "stock.csv", text).bad_cells.height == 2
    assert complaint(read(tmp_path, "stock.csv", f"{text}D,2 x\n")).startswith(
        "stock.csv, row 3, column units: 3 cells cannot be read. The first, '2 x', is not a number."
    )


def test_timestamps_that_differ_by_seconds_keep_their_local_days(tmp_path):
    times = ["21:59:59.5Z", "22:00:01Z", "23:59:30+02", "19:00:07-03:00"]
    text = "date,sku,units\n" + "".join(f"2024-05-03T{time},A,1\n" for time in times)
    days = values(read(tmp_path, "sales.csv", text, timezone="Europe/Madrid"), "date")
    assert [day.day for day in days] == [3, 4, 3, 4]


def test_rows_add_up_and_are_checked_across_batches(site, monkeypatch):
    cut_small(monkeypatch)
    lines = [f"{ago(day)},{sku},{day}" for _ in range(3) for day in (1, 2, 3) for sku in "BA"]
    site.stock(A=0, B=0).write("sales.csv", "date,sku,units", *lines)
    site.write("products.csv", "sku,unit_cost", *(f"{n},{-1 if n % 4 else 1}" for n in range(20)))
    site.refusal()
    listed = pl.read_csv(site.root / "bad-rows-purchase.csv")
    assert listed["row"].to_list() == [n + 2 for n in range(20) if n % 4]
    site.remove("products.csv").plan()
    assert site.query('SELECT "row", sku, units FROM ingested.sales') == [
        (2 * day + at, sku, 3 * day) for day in (1, 2, 3) for at, sku in enumerate("BA")
    ]
