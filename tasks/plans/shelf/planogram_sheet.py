"""The workbook's drawing of the planogram, a bay to a page."""

from functools import cache
from typing import Any

from schemas.errors import count
from tasks.plans.shelf.bays import Bay, Drawing, Run
from tasks.publish.files.book import Book, write_text

_CENTRED = {"align": "center", "valign": "vcenter", "num_format": "@"}
_THICK, _THIN = 2, 1


class PlanogramSheet:
    """A sheet with a cell per facing. Thick lines divide products, for printing without colour."""

    def __init__(self, book: Book, drawing: Drawing) -> None:
        self.drawing = drawing
        self.page, self.row = book.add_page("Planogram"), 0
        self.style = cache(lambda **style: book.workbook.add_format(style))

    def write(self) -> None:
        """Draw every bay, with a page break after each."""
        longest = min(max(map(len, self.drawing.colours)), 20)
        columns, width = len(self.drawing.bays[0].columns), max(9, longest + 2)
        self.page.set_landscape()
        self.page.set_column(0, 0, 15)
        self.page.set_column(1, columns, width)
        ends = []
        for bay in self.drawing.bays:
            self._write_headings(bay)
            self._write_shelves(bay)
            self._write_key(bay)
            ends.append(self.row)
        self.page.set_h_pagebreaks(ends[:-1])

    def _text(self, at: int, text: str, **style: Any) -> None:
        write_text(self.page, self.row, at, text, self.style(**style))

    def _write_headings(self, bay: Bay) -> None:
        self._text(0, bay.title, bold=True, font_size=14)
        self.page.set_row(self.row, 24)
        self.row += 1
        for runs in bay.headings:
            for run in runs:
                self._write_heading(run)
            self.row += 1

    def _write_heading(self, run: Run) -> None:
        style = {**_CENTRED, "bg_color": "#EEF2F6", "border": 1, "shrink": True}
        if run.width > 1:
            first, last = run.start + 1, run.start + run.width
            self.page.merge_range(self.row, first, self.row, last, "", self.style(**style))
        self._text(run.start + 1, run.text, **style)

    def _write_shelves(self, bay: Bay) -> None:
        cells = {
            (at, shelf): run.text
            for shelf, runs in bay.shelves.items()
            for run in runs
            for at in range(run.start, run.start + run.width)
        }
        sides = {"left": (-1, 0), "right": (1, 0), "top": (0, 1), "bottom": (0, -1)}
        for shelf in bay.shelves:
            self.page.set_row(self.row, 42)
            label = f"Shelf {shelf} {self.drawing.bonus[shelf]}".strip()
            self._text(0, label, bold=True, valign="vcenter")
            for at in range(len(bay.columns)):
                sku = cells[at, shelf]
                lines: dict[str, object] = {}
                for side, (across, up) in sides.items():
                    inside = cells.get((at + across, shelf + up)) == sku
                    lines[side] = _THIN if inside else _THICK
                    lines[f"{side}_color"] = "#FFFFFF" if inside else "#000000"
                colour = self.drawing.colours[sku]
                self._text(at + 1, sku, bg_color=colour, shrink=True, **_CENTRED, **lines)
            self.row += 1
        self._text(0, "Column", font_color="#566372")
        numbered = self.style(align="center", font_color="#566372")
        self.page.write_row(self.row, 1, bay.columns, numbered)
        self.row += 2

    def _write_key(self, bay: Bay) -> None:
        for sku, facings in sorted(bay.facings.items()):
            self._text(0, sku, bg_color=self.drawing.colours[sku], shrink=True, **_CENTRED)
            self._text(1, f"{self.drawing.names[sku]}: {count(facings, 'facing')}", indent=1)
            self.row += 1
        self.row += 1
