"""HTML tables, which many programs export under the name .xls."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from html.parser import HTMLParser

from tasks.ingest.formats.sheet_cells import PlacedCells, as_text
from tasks.ingest.grid import CutShortError, Grid, Notes
from tasks.ingest.limits import MAX_COLUMNS

_UNSEEN = {"script", "style", "title", "xml"}
_BREAKS = {"br", "p", "div", "li", "caption", "h1", "h2", "h3", "h4", "h5", "h6"}
_SECTIONS = {"table", "thead", "tbody", "tfoot"}


def read_web_page(text: str, notes: Notes) -> Grid:
    """As Excel lays it out: each table below the last, and other text in rows of its own."""
    notes.facts["format"] = "HTML"
    page = _Page()
    page.feed(text)
    page.close()
    if page.open_tables:
        raise CutShortError("The file is cut short: its table never ends.")
    page.end_row()
    return page.cells.grid()


@dataclass
class _Cell:
    attributes: dict[str, str | None]
    texts: list[str] = field(default_factory=list)

    def more(self, span: str) -> int:
        """How many further rows or columns it covers."""
        digits = re.match(r"\s*([0-9]{1,7})", self.attributes.get(span) or "")
        return max(int(digits[1]) - 1, 0) if digits else 0

    @property
    def text(self) -> str:
        # Spreadsheets note the value of a cell that they show rounded.
        if exact := self.attributes.get("x:num") or self.attributes.get("sdval"):
            with suppress(ValueError):
                return as_text(float(exact))
        return re.sub(r"[ \t\r\n]+", " ", "".join(self.texts)).strip()


class _Page(HTMLParser):
    """End tags of rows and cells may be left out, so each also ends where the next begins."""

    def __init__(self) -> None:
        super().__init__()
        self.cells = PlacedCells()
        self.open_tables = self.row = self.column = 0
        self.in_row = False
        self.unseen: str | None = None
        self.cell: _Cell | None = None
        self.loose: list[str] = []
        self.covered: dict[int, int] = {}
        """For each column, the last row that a cell above spans."""

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("td", "th"):
            self.end_cell()
            self.cell, self.in_row = _Cell(dict(attrs)), True
        elif tag in _UNSEEN:
            self.unseen = self.unseen or tag
        else:
            self.pass_border(tag)
            self.in_row |= tag == "tr"
            self.open_tables += tag == "table"

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th"):
            self.end_cell()
        elif tag == self.unseen:
            self.unseen = None
        else:
            self.pass_border(tag)
            self.open_tables -= tag == "table" and self.open_tables > 0

    def handle_data(self, data: str) -> None:
        if not self.unseen:
            (self.cell.texts if self.cell else self.loose).append(data)

    def pass_border(self, tag: str) -> None:
        if tag in _BREAKS and self.cell:
            self.cell.texts.append(" ")
        elif tag == "tr" or tag in _SECTIONS or (tag in _BREAKS and not self.in_row):
            self.end_row()
        if tag in _SECTIONS and max(self.covered.values(), default=-1) >= self.row:
            self.covered.clear()
            self.cells.end_merges(self.row)

    def end_cell(self) -> None:
        if self.cell is None:
            return
        while self.covered.get(self.column, -1) >= self.row:
            self.column += 1
        down, across = self.cell.more("rowspan"), min(self.cell.more("colspan"), MAX_COLUMNS)
        self.cells.put(self.row, self.column, self.cell.text, down, across)
        if down:
            spanned = range(self.column, self.column + across + 1)
            self.covered |= dict.fromkeys(spanned, self.row + down)
        self.cell, self.column = None, self.column + across + 1

    def end_row(self) -> None:
        self.end_cell()
        self.row += self.in_row
        self.in_row, self.column = False, 0
        if text := " ".join("".join(self.loose).split()):
            self.cells.put(self.row, 0, text)
            self.row += 1
        self.loose.clear()
