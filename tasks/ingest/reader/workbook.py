"""Excel and OpenDocument workbooks."""

import io
from datetime import date, datetime
from functools import partial
from typing import TYPE_CHECKING
from zipfile import ZipFile

import polars as pl

from tasks.ingest.reader.grid import (
    HEAD_ROWS,
    SERIAL_ZERO,
    TYPED,
    Grid,
    Notes,
    Sheet,
    UnreadableError,
    tidy_rows,
)
from tasks.ingest.reader.limits import MAX_NUMBER, MAX_SHEET_CELLS, check_shape
from tasks.ingest.reader.xlsx import Survey, survey_sheet

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook


def workbook_sheets(data: bytes, archive: ZipFile | None) -> list[Sheet]:
    import python_calamine as calamine

    if archive is None and "EncryptedPackage".encode("utf-16-le") in data:
        raise UnreadableError("The workbook has a password.", "Save a copy without one.")
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    return [
        Sheet(
            sheet.name,
            partial(_read_sheet, book, archive, sheet.name),
            hidden=sheet.visible != calamine.SheetVisibleEnum.Visible,
        )
        for sheet in book.sheets_metadata
        if sheet.typ == calamine.SheetTypeEnum.WorkSheet
    ]


def _read_sheet(book: "CalamineWorkbook", archive: ZipFile | None, name: str, notes: Notes) -> Grid:
    notes.facts["format"] = "workbook"
    is_xlsx = archive is not None and "xl/workbook.xml" in archive.namelist()
    survey = survey_sheet(archive, name) if archive and is_xlsx else Survey({}, SERIAL_ZERO)
    sheet = book.get_sheet_by_name(name)
    last_row, last_column = sheet.end or (0, 0)
    check_shape(last_row + 1, last_column + 1, MAX_SHEET_CELLS)
    columns = [
        [cell if type(cell) is str else _as_text(cell) for cell in column]
        for column in zip(*sheet.to_python(skip_empty_area=False), strict=True)
    ]
    for (row, column), error in survey.errors.items():
        if column < len(columns) and row < len(columns[column]):
            columns[column][row] = columns[column][row] or error
    _fill_merged_cells(sheet, columns)
    cells = pl.LazyFrame(
        {str(index): pl.Series(column, dtype=pl.String) for index, column in enumerate(columns)}
    )
    head = [list(row) for row in zip(*(c[: HEAD_ROWS * 2] for c in columns), strict=True)]
    return Grid(
        tidy_rows(head),
        cells.with_row_index("row", offset=1),
        len(columns),
        serial_zero=survey.serial_zero,
    )


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        if abs(cell) >= MAX_NUMBER:
            return f"{TYPED}{cell:.14E}"
        # Excel keeps 15 digits, so any beyond those are the noise of a formula.
        text = f"{cell:.15g}"
        return text if text.lstrip("-").isdigit() else TYPED + text
    if isinstance(cell, date):
        return f"{TYPED}{cell.date() if isinstance(cell, datetime) else cell}"
    return str(cell)


def _fill_merged_cells(sheet: "CalamineSheet", columns: list[list[str]]) -> None:
    """A label merged down several rows belongs to each of them."""
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left == right and left < len(columns) and top < len(columns[left]):
            column = columns[left]
            rows = len(column[top : bottom + 1])
            column[top : top + rows] = [column[top]] * rows
