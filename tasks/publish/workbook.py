"""Formatted workbooks from frames. Text stays text, and the same frames give the same bytes."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from math import ceil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl
import xlsxwriter
from xlsxwriter.worksheet import Worksheet

from tasks.publish.columns import Column, Columns, as_text, describe_columns, shown_values
from tasks.publish.summary import Summary

_MOST_ROWS = 1_048_573
"""What a sheet holds between its header and its totals."""
_WIDEST = {"sentence": 80, "text": 45}
_WIDEST_UNPRINTED = 200
_LINE_POINTS = 15
_PORTRAIT_WIDTH = 95
_DAY_ZERO = date(1899, 12, 30)
_HEADER = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F4E79", "valign": "vcenter"}
_RULED = {"bottom": 1, "bottom_color": "#DDE2E8", "valign": "top"}
_TOTAL = {"bold": True, "top": 1, "bg_color": "#EEF2F6"}


@dataclass(frozen=True)
class Sheet:
    """The header is row 1, and the rows follow it."""

    name: str
    rows: pl.DataFrame
    columns: Columns = ()
    printed_columns: int | None = None
    """Print only the first so many."""


@dataclass(frozen=True)
class Workbook:
    file_name: str
    sheets: Iterable[Sheet | Callable[["Book"], None]]
    """The decision first. A function draws a sheet that is no table."""


def write_workbook(workbook: Workbook, summary: Summary, folder: Path) -> None:
    """The warnings come last. Only the first sheet is written even if it has no rows."""
    title = f"{summary['plan'].capitalize()} plan of {summary['date']}"
    with _opened(folder / workbook.file_name, title) as book:
        for at, sheet in enumerate([*workbook.sheets, _warnings(summary)]):
            if not isinstance(sheet, Sheet):
                sheet(book)
            elif at == 0 or sheet.rows.height:
                book.add_table(sheet)


def _warnings(summary: Summary) -> Sheet:
    rows = pl.DataFrame({"warning": summary["warnings"]}, {"warning": pl.String})
    return Sheet("Warnings", rows, [Column("warning", kind="sentence")])


@contextmanager
def _opened(path: Path, title: str) -> Iterator["Book"]:
    with TemporaryDirectory() as scratch:
        options = {
            "constant_memory": True,
            "tmpdir": scratch,
            "strings_to_formulas": False,
            "strings_to_urls": False,
        }
        with xlsxwriter.Workbook(path, options) as workbook:
            workbook.set_properties({"title": title, "created": datetime(2000, 1, 1)})
            yield Book(workbook, title)


class Book:
    """Rows go straight to disk, so a sheet must be written from top to bottom."""

    def __init__(self, workbook: xlsxwriter.Workbook, title: str) -> None:
        self.workbook, self._title = workbook, title

    def add_page(self, name: str) -> Worksheet:
        """An empty sheet, set up for printing. Its name is changed if Excel would refuse it."""
        page: Worksheet = self.workbook.add_worksheet(self._free_name(name))
        page.hide_gridlines(2)
        page.set_paper(9)  # A4
        page.fit_to_pages(1, 0)
        page.set_margins(left=0.5, right=0.5)
        page.set_header(f"&L{self._title[:100].replace('&', '&&')}&R&A")
        page.set_footer("&CPage &P of &N")
        return page

    def write_text(self, page: Worksheet, row: int, at: int, text: str, style: Any) -> None:
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for its own markup, and copy it into the file unescaped.
            page.write_rich_string(row, at, text[0], text[1], text[2:], style)
        else:
            page.write_string(row, at, text, style)

    def add_table(self, sheet: Sheet) -> None:
        """Rows beyond what Excel can hold go on in further sheets."""
        columns = describe_columns(sheet.rows, sheet.columns)
        values = pl.DataFrame(
            {str(at): shown_values(sheet.rows, c) for at, c in enumerate(columns)}
        )
        printed = sheet.printed_columns or len(columns)
        widths = [_width(values[:, at], column, at < printed) for at, column in enumerate(columns)]
        for start in range(0, max(values.height, 1), _MOST_ROWS):
            page, part = self.add_page(sheet.name), values.slice(start, _MOST_ROWS)
            self._write_header(page, columns, widths)
            self._write_rows(page, part, columns, widths)
            page.autofilter(0, 0, part.height, len(columns) - 1)
            if sheet.printed_columns:
                page.print_area(0, 0, part.height + 2, printed - 1)
        if values.height and any(column.total for column in columns):
            # The blank row keeps Excel from sorting the totals in among the rows.
            self._write_totals(page, part.height + 2, values, columns)

    def _write_header(self, page: Worksheet, columns: list[Column], widths: list[int]) -> None:
        page.set_row(0, 22)
        page.freeze_panes(1, 0)
        page.repeat_rows(0)
        if sum(widths) > _PORTRAIT_WIDTH:
            page.set_landscape()
        for at, (column, width) in enumerate(zip(columns, widths, strict=True)):
            page.set_column(at, at, width)
            # The indent keeps a label clear of its filter button.
            side = {"align": "right", "indent": 2} if column.is_number else {"indent": 1}
            self.write_text(page, 0, at, column.label, self.workbook.add_format(_HEADER | side))

    def _write_rows(
        self, page: Worksheet, values: pl.DataFrame, columns: list[Column], widths: list[int]
    ) -> None:
        def write_text(row: int, at: int, text: str, style: Any) -> None:
            self.write_text(page, row, at, text, style)

        heights = _heights(values, widths)
        values = values.with_columns((pl.col(pl.Date) - _DAY_ZERO).dt.total_days())
        cells: list[tuple[int, Callable[..., object], Any]] = [
            (
                at,
                write_text if dtype == pl.String else page.write_number,
                self.workbook.add_format(_RULED | _style(column)),
            )
            for at, (column, dtype) in enumerate(zip(columns, values.dtypes, strict=True))
        ]
        for row, (line, height) in enumerate(zip(values.iter_rows(), heights, strict=True), 1):
            if height > _LINE_POINTS:
                page.set_row(row, height)
            for (at, write, style), value in zip(cells, line, strict=True):
                (page.write_blank if value is None else write)(row, at, value, style)

    def _write_totals(
        self, page: Worksheet, row: int, values: pl.DataFrame, columns: list[Column]
    ) -> None:
        for at, (column, cells) in enumerate(zip(columns, values, strict=True)):
            style = self.workbook.add_format(_TOTAL | _style(column))
            if column.total:
                page.write_number(row, at, round(float(cells.sum()), 6), style)
            else:
                page.write(row, at, None if at else "Total", style)

    def _free_name(self, name: str) -> str:
        taken = {str(page.name).lower() for page in self.workbook.worksheets()} | {"history"}
        stem = re.sub(r"[\[\]:*?/\\\x00-\x1f]", "-", name)[:31].strip("' ") or "Sheet"
        free, number = stem, 1
        while free.lower() in taken:
            number += 1
            free = f"{stem[:24]} ({number})"
        return free


def _style(column: Column) -> dict[str, Any]:
    if column.is_number:
        digits = f"#,##0.{'0' * (column.decimals or 0)}".rstrip(".")
        unit = "" if column.kind == "number" else "%"
        return {"num_format": digits + unit, "align": "right", "indent": 2}
    if column.kind == "date":
        return {"num_format": "yyyy-mm-dd", "align": "left", "indent": 1}
    # The text format keeps 007 and =A1 as they are when someone edits the cell.
    return {"num_format": "@", "text_wrap": True, "align": "left", "indent": 1}


def _width(values: pl.Series, column: Column, printed: bool) -> int:
    if values.dtype == pl.String:
        longest = values.str.len_chars().to_frame().max().item() or 0
        needed = min(
            ceil(longest * 1.1), _WIDEST[column.kind or "text"] if printed else _WIDEST_UNPRINTED
        )
    else:
        extremes = [values.min(), values.max(), values.sum() if column.total else None]
        needed = max(len(as_text(value, column)) for value in extremes) + 1
    return max(needed, len(column.label) + 1) + 4


def _heights(values: pl.DataFrame, widths: list[int]) -> pl.Series:
    """Set here, because not every spreadsheet program fits a row to its wrapped text."""
    lines = [
        (pl.col(cells.name).str.len_chars() / (width - 2)).ceil()
        for cells, width in zip(values, widths, strict=True)
        if cells.dtype == pl.String
    ]
    points = (pl.max_horizontal(1, *lines) * _LINE_POINTS).clip(upper_bound=409)
    return values.with_columns(points=points)["points"]
