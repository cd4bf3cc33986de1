"""Excel 2003's XML workbooks (SpreadsheetML), which many programs export under the name .xls."""

import io
from contextlib import suppress
from datetime import date
from functools import partial
from xml.etree.ElementTree import Element, iterparse

from tasks.ingest.formats.sheet_cells import PlacedCells, as_text
from tasks.ingest.grid import Grid, Notes, Sheet

NAMESPACE = "urn:schemas-microsoft-com:office:spreadsheet"


def xml_sheets(text: str) -> list[Sheet]:
    sheets: list[Sheet] = []
    cells, row = PlacedCells(), 0
    for _, element in iterparse(io.StringIO(text.lstrip())):
        if element.tag == f"{{{NAMESPACE}}}Row":
            row = _number(element, "Index") or row + 1
            _place_row(element, row, cells)
            row += _number(element, "Span")
            element.clear()
        elif element.tag == f"{{{NAMESPACE}}}Worksheet":
            hidden = "Hidden" in element.findtext("{*}WorksheetOptions/{*}Visible", "")
            name = _attribute(element, "Name") or f"Sheet{len(sheets) + 1}"
            sheets.append(Sheet(name, partial(_load, cells), hidden))
            cells, row = PlacedCells(), 0
    return sheets


def _load(cells: PlacedCells, notes: Notes) -> Grid:
    notes.facts["format"] = "XML workbook"
    return cells.grid()


def _place_row(element: Element, row: int, cells: PlacedCells) -> None:
    column = 0
    for cell in element.iterfind("{*}Cell"):
        column = _number(cell, "Index") or column + 1
        across = _number(cell, "MergeAcross")
        cells.put(row - 1, column - 1, _text(cell), _number(cell, "MergeDown"), across)
        column += across


def _text(cell: Element) -> str:
    data = cell.find("{*}Data")
    text = "" if data is None else "".join(data.itertext())
    kind = "" if data is None else _attribute(data, "Type")
    if not text and kind != "String" and _attribute(cell, "Formula"):
        return "#UNCALCULATED!"
    with suppress(ValueError):
        if kind == "Number":
            return as_text(float(text))
        if kind == "DateTime":
            return as_text(date.fromisoformat(text[:10]))
    return text


def _attribute(element: Element, name: str) -> str:
    return element.get(f"{{{NAMESPACE}}}{name}") or element.get(name, "")


def _number(element: Element, name: str) -> int:
    return max(int(_attribute(element, name) or 0), 0)
