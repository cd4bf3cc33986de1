"""Writes a frame as a formatted sheet, ready to filter and to print."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial
from math import ceil
from textwrap import wrap
from typing import Any

import polars as pl
from xlsxwriter.worksheet import Worksheet

from tasks.publish.files.book import Book, write_text
from tasks.publish.files.columns import Column, Columns, as_text, describe_columns, shown_values

_MOST_USABLE_ROWS = 200_000
"""A longer sheet is slow to write and to open."""
_MOST_ROWS = 1_048_573
"""The rows that fit in an Excel sheet between its header and its totals."""
_WIDEST = {"sentence": 60, "text": 48}
_WIDEST_UNPRINTED = 200
_WIDEST_LABEL = 11
_MARGIN = 3
_LINE_POINTS = 15
_LETTER_WIDTH = 1.1
"""A letter's width in Excel's unit, a digit, with room for capitals and early line breaks."""
_PORTRAIT_WIDTH, _SCREEN_WIDTH, _WIDEST_FROZEN = 90, 150, 50
_DAY_ZERO = date(1899, 12, 30)
HEADER_STYLE = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F4E79", "valign": "top"}
RULED_STYLE = {"bottom": 1, "bottom_color": "#DDE2E8", "valign": "top"}
TOTAL_STYLE = {"bold": True, "top": 1, "bg_color": "#EEF2F6"}


@dataclass(frozen=True)
class Sheet:
    """A table to write as a sheet, with its header in row 1."""

    name: str
    rows: pl.DataFrame
    columns: Columns = ()
    printed_columns: int | None = None
    """If set, only this many columns from the left are printed."""
    elsewhere: str = ""
    """Where else the rows can be found. If set, a sheet too long to use only points there."""
    tab_colour: str = ""


def write_sheet(book: Book, sheet: Sheet) -> None:
    """Write the sheet, continuing on further numbered sheets if Excel cannot hold all its rows."""
    if sheet.elsewhere and sheet.rows.height > _MOST_USABLE_ROWS:
        sheet = _pointer(sheet)
    columns = describe_columns(sheet.rows, sheet.columns)
    values = pl.DataFrame({str(at): shown_values(sheet.rows, c) for at, c in enumerate(columns)})
    printed = sheet.printed_columns or len(columns)
    widths = [_width(values[:, at], column, at < printed) for at, column in enumerate(columns)]
    parts = list(values.iter_slices(_MOST_ROWS)) or [values]
    for number, part in enumerate(parts, 1):
        page = book.add_page(sheet.name + (f" {number} of {len(parts)}" if parts[1:] else ""))
        _set_up(page, columns, widths)
        _write_header(book, page, columns, widths)
        _write_rows(book, page, part, columns, widths)
        page.autofilter(0, 0, part.height, len(columns) - 1)
        if sheet.printed_columns:
            page.print_area(0, 0, part.height + 2, printed - 1)
        if sheet.tab_colour:
            page.set_tab_color(sheet.tab_colour)
    if values.height and any(column.total for column in columns):
        # The blank row keeps Excel from sorting the totals in among the rows.
        _write_totals(book, page, part.height + 2, values, columns)


def _pointer(sheet: Sheet) -> Sheet:
    too_many = f"These {sheet.rows.height:,} lines are too many for a workbook."
    rows = pl.DataFrame({"note": [f"{too_many} They are in {sheet.elsewhere}."]})
    return Sheet(sheet.name, rows, [Column("note", kind="sentence")])


def _set_up(page: Worksheet, columns: list[Column], widths: list[int]) -> None:
    """Set widths, orientation and frozen panes.

    A wide sheet keeps its first text columns in view.
    """
    frozen = 0
    while sum(widths) > _SCREEN_WIDTH and sum(widths[: frozen + 1]) <= _WIDEST_FROZEN:
        if columns[frozen].kind != "text":
            break
        frozen += 1
    page.freeze_panes(1, frozen)
    page.repeat_rows(0)
    if sum(widths) > _PORTRAIT_WIDTH:
        page.set_landscape()
    for at, width in enumerate(widths):
        page.set_column(at, at, width)


def _write_header(book: Book, page: Worksheet, columns: list[Column], widths: list[int]) -> None:
    """Write the labels, leaving a line under them for the filter buttons."""
    lines = max(
        len(_label_lines(column.label, width - _MARGIN))
        for column, width in zip(columns, widths, strict=True)
    )
    page.set_row(0, _LINE_POINTS * (lines + 1))
    for at, column in enumerate(columns):
        side = {"align": "right"} if column.is_number else {"align": "left", "indent": 1}
        style = book.workbook.add_format(HEADER_STYLE | side | {"text_wrap": True})
        write_text(page, 0, at, column.label, style)


def _write_rows(
    book: Book, page: Worksheet, values: pl.DataFrame, columns: list[Column], widths: list[int]
) -> None:
    heights = _heights(values, widths)
    values = values.with_columns((pl.col(pl.Date) - _DAY_ZERO).dt.total_days())
    write_words: Callable[..., object] = partial(write_text, page)
    cells = [
        (
            at,
            write_words if dtype == pl.String else page.write_number,
            book.workbook.add_format(RULED_STYLE | cell_style(column)),
        )
        for at, (column, dtype) in enumerate(zip(columns, values.dtypes, strict=True))
    ]
    for row, (line, height) in enumerate(zip(values.iter_rows(), heights, strict=True), 1):
        if height > _LINE_POINTS:
            page.set_row(row, height)
        for (at, write, style), value in zip(cells, line, strict=True):
            (page.write_blank if value is None else write)(row, at, value, style)


def _write_totals(
    book: Book, page: Worksheet, row: int, values: pl.DataFrame, columns: list[Column]
) -> None:
    for at, (column, cells) in enumerate(zip(columns, values, strict=True)):
        style = book.workbook.add_format(TOTAL_STYLE | cell_style(column))
        if column.total:
            page.write_number(row, at, round(float(cells.sum()), 6), style)
        else:
            page.write(row, at, None if at else "Total", style)


def cell_style(column: Column) -> dict[str, Any]:
    """Return the number format and alignment of a column's cells."""
    if column.is_number:
        digits = f"#,##0.{'0' * (column.decimals or 0)}".rstrip(".")
        unit = "" if column.kind == "number" else "%"
        return {"num_format": digits + unit, "align": "right"}
    if column.kind == "date":
        return {"num_format": "yyyy-mm-dd", "align": "left", "indent": 1}
    # The text format keeps 007 and =A1 as they are when someone edits the cell.
    return {"num_format": "@", "text_wrap": True, "align": "left", "indent": 1}


def _width(values: pl.Series, column: Column, printed: bool) -> int:
    if values.dtype == pl.String:
        longest = values.str.len_chars().to_frame().max().item() or 0
        needed = min(
            ceil(longest * _LETTER_WIDTH),
            _WIDEST[column.kind or "text"] if printed else _WIDEST_UNPRINTED,
        )
    else:
        extremes = [values.min(), values.max(), values.sum() if column.total else None]
        needed = max(len(as_text(value, column)) for value in extremes) + 1
    label = max(map(len, _label_lines(column.label, _WIDEST_LABEL)), default=0)
    return max(needed, label + 1) + _MARGIN


def _label_lines(label: str, width: int) -> list[str]:
    """Wrap a label. One with a hyphen stays whole, or a spreadsheet would break a date at it."""
    return [label] if "-" in label else wrap(label, width, break_long_words=False)


def _heights(values: pl.DataFrame, widths: list[int]) -> pl.Series:
    """Return each row's height in points, since not every program fits rows to wrapped text."""
    lines = [
        (pl.col(cells.name).str.len_chars() * _LETTER_WIDTH / (width - _MARGIN)).ceil()
        for cells, width in zip(values, widths, strict=True)
        if cells.dtype == pl.String
    ]
    points = (pl.max_horizontal(1, *lines) * _LINE_POINTS).clip(upper_bound=409)
    return values.with_columns(points=points)["points"]
