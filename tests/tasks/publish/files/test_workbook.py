from datetime import date, datetime
from zipfile import ZipFile

import openpyxl
import polars as pl
import pytest

from tasks.publish.files.columns import Column
from tasks.publish.files.sheet import Sheet
from tasks.publish.files.workbook import Workbook, write_workbook


@pytest.fixture
def written(tmp_path):
    def written(*sheets, evidence=(), warnings=()):
        summary = {"plan": "r&d", "date": "2024-05-03", "status": "feasible", "gap": 0.02}
        summary |= {"warnings": warnings, "version": "1"}
        write_workbook(Workbook("book.xlsx", sheets, evidence), summary, "Order 3.", tmp_path)
        return openpyxl.load_workbook(tmp_path / "book.xlsx")

    return written


def test_text_stays_text(written):
    texts = ["007", "1e5", "=1+1", "{=A1}", "+1", "@A1", "https://example.com", "#N/A", " añejo "]
    texts += ["<r><t>a & b</t></r>", "<r></r>", "2024-05-03", "two\nlines"]
    sheet = written(Sheet("Texts", pl.DataFrame({"sku": texts}))).active
    cells = sheet["A"][1:]
    assert [cell.value for cell in cells] == texts
    assert {(c.data_type, c.number_format, c.hyperlink) for c in cells} == {("s", "@", None)}


def test_numbers_and_dates_keep_their_values_and_get_formats(written):
    rows = pl.DataFrame(
        {
            "units": [1200, None],
            "cost": [1234.567, float("nan")],
            "full": [0.5, float("inf")],
            "due_date": [date(2024, 5, 3), None],
            "listed": [True, None],
        }
    )
    columns = ["units", "cost", Column("full", kind="fill"), "due_date", "listed"]
    sheet = written(Sheet("Figures", rows, columns)).active
    assert list(sheet.values) == [
        ("Units", "Cost", "Full", "Due date", "Listed"),
        (1200, 1234.567, 0.5, datetime(2024, 5, 3), "yes"),
        (None,) * 5,
    ]
    formats = [cell.number_format for cell in sheet[2]]
    assert formats == ["#,##0", "#,##0.00", "#,##0%", "yyyy-mm-dd", "@"]


def test_totals_stand_outside_the_filter_of_a_sheet_ready_to_print(written):
    rows = pl.DataFrame({"sku": ["A", "B"], "name": [None, None], "units": [9_000_000, 2_000_000]})
    columns = ["sku", Column("name", optional=True), Column("units", total=True)]
    sheet = written(Sheet("Order", rows, columns)).active
    assert list(sheet.values)[-2:] == [(None, None), ("Total", 11_000_000)]
    assert (sheet.auto_filter.ref, sheet.freeze_panes) == ("A1:B3", "A2")
    assert sheet.column_dimensions["B"].width > len("11,000,000")
    assert sheet.print_title_rows == "$1:$1"
    assert sheet.oddHeader.left.text == "R&&d plan of 2024-05-03"


def test_the_decision_comes_first_even_if_empty_then_the_warnings_and_the_evidence(written):
    rows = pl.DataFrame({"sku": ["A"]})
    evidence = [Sheet("Nothing", rows.clear()), Sheet("Why", rows)]
    book = written(Sheet("Order", rows.clear()), evidence=evidence, warnings=["Look."])
    assert book.sheetnames == ["Order", "Warnings", "Why", "About"]
    about = dict(book["About"].values)
    assert about["Decision"] == "Order 3."
    assert "within 2.00% of the best possible" in about["Status"]


def test_a_wide_sheet_keeps_the_names_of_its_rows_in_view(written):
    rows = pl.DataFrame(
        {"location": ["north"], "sku": ["A"], **{f"week_{n}": [n] for n in range(20)}}
    )
    assert written(Sheet("Weeks", rows)).active.freeze_panes == "C2"


def test_a_long_sentence_gets_a_taller_row(written):
    rows = pl.DataFrame({"reason": ["short", "long " * 40]})
    heights = written(Sheet("Why", rows, [Column("reason", kind="sentence")])).active.row_dimensions
    assert (heights[2].height, heights[3].height) == (None, 60)


def test_sheet_names_are_made_acceptable_and_distinct(written):
    names = ["North/South", "north:south", "'x'", "", "History", "y" * 40, "y" * 41]
    book = written(*(Sheet(name, pl.DataFrame({"sku": ["A"]})) for name in names))
    assert book.sheetnames == [
        *("North-South", "north-south (2)", "x", "Sheet", "History (2)"),
        *("y" * 31, "y" * 24 + " (2)", "About"),
    ]


def test_rows_beyond_a_sheet_go_on_in_the_next(written, monkeypatch):
    monkeypatch.setattr("tasks.publish.files.sheet._MOST_ROWS", 2)
    book = written(
        Sheet("Picks", pl.DataFrame({"units": [1, 2, 4]}), [Column("units", total=True)])
    )
    assert {sheet.title: [cell.value for cell in sheet["A"]] for sheet in book.worksheets[:2]} == {
        "Picks 1 of 2": ["Units", 1, 2],
        "Picks 2 of 2": ["Units", 4, None, 7],
    }


def test_the_file_holds_no_clock_time(written, tmp_path):
    book = written(Sheet("Order", pl.DataFrame({"sku": ["A"]})))
    assert book.properties.created == book.properties.modified == datetime(2000, 1, 1)
    with ZipFile(tmp_path / "book.xlsx") as archive:
        assert {part.date_time[0] for part in archive.infolist()} == {1980}
