"""Excel and OpenDocument workbooks."""

import io
from functools import partial
from typing import TYPE_CHECKING
from zipfile import ZipFile

from tasks.ingest.formats.sheet_cells import as_text, grid_of
from tasks.ingest.formats.sheet_scan import SheetScan, prepare_ods, scan_xls, scan_xlsx
from tasks.ingest.formats.source import Source
from tasks.ingest.grid import SERIAL_ZERO, Grid, Notes, Sheet, UnreadableError
from tasks.ingest.limits import MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES, check_shape, check_size

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook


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
            return _read_sheet(book, name, scan_xls(data, name))
        if "xl/workbook.xml" in members:
            return _read_sheet(book, name, scan_xlsx(archive, name))
        return _read_sheet(book, name, SheetScan({}, SERIAL_ZERO))

    return [
        Sheet(
            sheet.name,
            partial(load, sheet.name),
            hidden=sheet.visible != calamine.SheetVisibleEnum.Visible,
        )
        for sheet in book.sheets_metadata
        if sheet.typ == calamine.SheetTypeEnum.WorkSheet
    ]


def _read_sheet(book: "CalamineWorkbook", name: str, scan: SheetScan) -> Grid:
    sheet = book.get_sheet_by_name(name)
    last_row, last_column = sheet.end or (0, 0)
    check_shape(last_row + 1, last_column + 1, MAX_SHEET_CELLS)
    columns = [
        [cell if type(cell) is str else as_text(cell) for cell in column]
        for column in zip(*sheet.to_python(skip_empty_area=False), strict=True)
    ]
    for (row, column), error in scan.errors.items():
        if column < len(columns) and row < len(columns[column]):
            columns[column][row] = columns[column][row] or error
    return grid_of(columns, sheet.merged_cell_ranges or (), scan.serial_zero)
