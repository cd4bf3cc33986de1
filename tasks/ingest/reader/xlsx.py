"""What must be known of an xlsx sheet beside its values: its extent and its error cells.

Calamine reserves memory for the whole rectangle up to the farthest cell, and gives `#N/A` as blank.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from xml.etree import ElementTree
from zipfile import ZipFile

from tasks.ingest.reader.grid import SERIAL_ZERO
from tasks.ingest.reader.limits import MAX_SHEET_CELLS, check_shape

_CELL = rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"'
_FILLED = re.compile(_CELL + rb"[^>/]*>")
_ERROR = re.compile(_CELL + rb"[^>/]*>(?:<f[^>]*>(?:[^<]*</f>)?)?<v>(#[^<]*)")
_UNCALCULATED = re.compile(
    _CELL + rb'(?![^>]*t="str")[^>/]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)


@dataclass(frozen=True)
class Survey:
    errors: dict[tuple[int, int], str]
    """By row and column, from 0."""
    serial_zero: date


def survey_sheet(archive: ZipFile, name: str) -> Survey:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    errors: dict[tuple[int, int], str] = {}
    rows = columns = 0
    for piece in _pieces(archive, _part_of(archive, book, name)):
        if cells := _FILLED.findall(piece):
            rows = max(rows, int(cells[-1][1]))
            columns = max(columns, *map(_column_number, {letters for letters, _ in cells}))
            check_shape(rows, columns, MAX_SHEET_CELLS)
        found = _ERROR.findall(piece) if b"<v>#" in piece else []
        if b"</f>" in piece:
            found += [(*cell, b"#UNCALCULATED!") for cell in _UNCALCULATED.findall(piece)]
        for letters, row, error in found:
            errors[int(row) - 1, _column_number(letters) - 1] = error.decode()
    from_1904 = any(part.get("date1904") in ("1", "true") for part in book)
    return Survey(errors, date(1904, 1, 1) if from_1904 else SERIAL_ZERO)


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


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
