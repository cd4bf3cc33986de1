"""Scan a sheet for its extent and its error cells, before its values are loaded.

Calamine reserves memory for the whole rectangle up to the farthest cell, and gives `#N/A` as blank.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from xml.etree import ElementTree
from zipfile import ZipFile

from tasks.ingest.grid import SERIAL_ZERO
from tasks.ingest.limits import MAX_SHEET_CELLS, check_shape

_FILLED = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>/]*>')
# An error, or a formula that no value follows.
_MAY_BE_FAULTY = re.compile(
    rb"""t=["']e["']|(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^>]*/>)(?!\s*<(?:\w+:)?v>[^<])"""
)
_PLACE = re.compile(r"([A-Z]+)(\d+)")
_ROWS_REPEATED = re.compile(rb'number-rows-repeated="(\d+)"')
_COLUMNS_REPEATED = re.compile(rb'table-cell [^>]*number-columns-repeated="(\d+)"')
_ERROR_MARKS = re.compile(rb' (?:office:string-value=""|calcext:value-type="error")')
_ZERO_1904 = date(1904, 1, 1)


@dataclass(frozen=True)
class SheetScan:
    errors: dict[tuple[int, int], str]
    """By row and column, from 0."""
    serial_zero: date


def scan_xlsx(archive: ZipFile, name: str) -> SheetScan:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    part, rows, columns, doubtful = _part_of(archive, book, name), 0, 0, False
    for piece in _pieces(archive, part):
        if cells := _FILLED.findall(piece):
            rows = max(rows, int(cells[-1][1]))
            letters = {letters.decode() for letters, _ in cells}
            columns = max(columns, *map(_column_number, letters))
            check_shape(rows, columns, MAX_SHEET_CELLS)
        doubtful = doubtful or bool(_MAY_BE_FAULTY.search(piece))
    # Parsing takes several times as long, so it is kept for sheets that need it.
    errors = dict(_error_cells(archive, part)) if doubtful or not rows else {}
    from_1904 = any(part.get("date1904") in ("1", "true") for part in book)
    return SheetScan(errors, _ZERO_1904 if from_1904 else SERIAL_ZERO)


def _error_cells(archive: ZipFile, part: str) -> Iterator[tuple[tuple[int, int], str]]:
    """A row or a cell that does not give its place follows the one before."""
    row = width = 0
    with archive.open(part) as stream:
        for _, element in ElementTree.iterparse(stream):
            if element.tag.rpartition("}")[2] != "row":
                continue
            row, column = int(element.get("r", row + 1)), 0
            for cell in element:
                place = _PLACE.fullmatch(cell.get("r", ""))
                row = int(place[2]) if place else row
                column = _column_number(place[1]) if place else column + 1
                if len(cell):
                    check_shape(row, width := max(width, column), MAX_SHEET_CELLS)
                if error := _error_in(cell):
                    yield (row - 1, column - 1), error
            element.clear()


def _error_in(cell: ElementTree.Element) -> str | None:
    parts = {part.tag.rpartition("}")[2]: part.text for part in cell}
    if cell.get("t") == "e":
        return parts.get("v") or "#VALUE!"
    uncalculated = "f" in parts and not parts.get("v") and cell.get("t") != "str"
    return "#UNCALCULATED!" if uncalculated else None


def scan_xls(data: bytes, name: str) -> SheetScan:
    import xlrd  # type: ignore[import-untyped]

    book = xlrd.open_workbook(
        file_contents=data,
        on_demand=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,
        logfile=io.StringIO(),
    )
    sheet = book.sheet_by_name(name)
    errors = {
        (row, column): xlrd.error_text_from_code[sheet.cell_value(row, column)]
        for row in range(sheet.nrows)
        for column, kind in enumerate(sheet.row_types(row))
        if kind == xlrd.XL_CELL_ERROR
    }
    return SheetScan(errors, _ZERO_1904 if book.datemode else SERIAL_ZERO)


def prepare_ods(archive: ZipFile) -> bytes:
    """The workbook with its error cells as text, once its repeated rows are known to fit."""
    content = archive.read("content.xml")
    for table in content.split(b"</table:table>"):
        rows = columns = passed = 0
        for row in table.split(b"</table:table-row>"):
            passed += sum(map(int, _ROWS_REPEATED.findall(row))) or 1
            filled, _, _ = row.rpartition(b"office:value-type")
            if filled:
                cells = filled + row[len(filled) :].partition(b">")[0]
                repeats = sum(int(times) - 1 for times in _COLUMNS_REPEATED.findall(cells))
                rows, columns = passed, max(columns, cells.count(b"table-cell ") + repeats)
        check_shape(rows, columns, MAX_SHEET_CELLS)
    with ZipFile(out := io.BytesIO(), "w") as copy:
        copy.writestr("content.xml", _ERROR_MARKS.sub(b"", content))
        for name in ("mimetype", "META-INF/manifest.xml"):
            copy.writestr(name, archive.read(name))
    return out.getvalue()


def _part_of(archive: ZipFile, book: ElementTree.Element, name: str) -> str:
    sheet = next(sheet for sheet in book.iterfind(".//{*}sheet") if sheet.get("name") == name)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(entry.attrib["Target"] for entry in links if entry.get("Id") == link)
    part = "xl/" + target.lstrip("/").removeprefix("xl/")
    return next(found for found in archive.namelist() if found.lower() == part.lower())


def _pieces(archive: ZipFile, part: str) -> Iterator[bytes]:
    """The sheet's XML, cut between rows."""
    rest = b""
    with archive.open(part) as stream:
        while chunk := stream.read(1 << 22):
            piece, _, rest = (rest + chunk).rpartition(b"row>")
            yield piece
            rest = rest[-(1 << 22) :]


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters)))
