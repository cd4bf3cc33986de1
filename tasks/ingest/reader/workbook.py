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
from tasks.ingest.reader.limits import (
    MAX_NUMBER,
    MAX_SHEET_CELLS,
    MAX_WORKBOOK_BYTES,
    check_shape,
    check_size,
)
from tasks.ingest.reader.source import Source
from tasks.ingest.reader.survey import Survey, prepare_ods, survey_xls, survey_xlsx

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook


def workbook_sheets(source: Source) -> list[Sheet]:
    import python_calamine as calamine

    check_size(source.size, MAX_WORKBOOK_BYTES)
    data = source.whole()
    archive = ZipFile(io.BytesIO(data)) if source.is_zip else None
    if archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        check_size(unpacked, MAX_WORKBOOK_BYTES, " once unpacked")
    if archive is None and "EncryptedPackage".encode("utf-16-le") in data:
        raise UnreadableError("The workbook has a password.", "Save a copy without one.")
    members = archive.namelist() if archive else []
    if archive and "content.xml" in members:
        data = prepare_ods(archive)
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))

    def load(name: str, notes: Notes) -> Grid:
        notes.facts["format"] = "workbook"
        if archive is None:
            return _read_sheet(book, name, survey_xls(data, name))
        if "xl/workbook.xml" in members:
            return _read_sheet(book, name, survey_xlsx(archive, name))
        return _read_sheet(book, name, Survey({}, SERIAL_ZERO))

    return [
        Sheet(
            sheet.name,
            partial(load, sheet.name),
            hidden=sheet.visible != calamine.SheetVisibleEnum.Visible,
        )
        for sheet in book.sheets_metadata
        if sheet.typ == calamine.SheetTypeEnum.WorkSheet
    ]


def _read_sheet(book: "CalamineWorkbook", name: str, survey: Survey) -> Grid:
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
    copies = _fill_merged_cells(sheet, columns)
    cells = pl.LazyFrame(
        {str(index): pl.Series(column, dtype=pl.String) for index, column in enumerate(columns)}
    )
    head = [list(row) for row in zip(*(c[: HEAD_ROWS * 2] for c in columns), strict=True)]
    return Grid(
        tidy_rows(head),
        lambda: iter([cells]),
        len(columns),
        serial_zero=survey.serial_zero,
        copies=copies,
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


def _fill_merged_cells(sheet: "CalamineSheet", columns: list[list[str]]) -> dict[int, list[int]]:
    """A label merged down several rows belongs to each of them."""
    copies: dict[int, list[int]] = {}
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left == right and left < len(columns) and top < len(columns[left]):
            column = columns[left]
            rows = len(column[top : bottom + 1])
            column[top : top + rows] = [column[top]] * rows
            copies.setdefault(left, []).extend(range(top + 2, top + rows + 1))
    return copies
