"""A thin wrapper of XlsxWriter in which text stays text, and equal content gives equal bytes."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import xlsxwriter
from xlsxwriter.worksheet import Worksheet


class Book:
    """An open Excel file. Rows go straight to disk, so each sheet is written from top to bottom."""

    def __init__(self, workbook: xlsxwriter.Workbook, title: str) -> None:
        self.workbook, self._title = workbook, title

    def add_page(self, name: str) -> Worksheet:
        """Add an empty sheet that is set up for printing, renaming it if Excel would refuse the
        name.
        """
        page: Worksheet = self.workbook.add_worksheet(self._free_name(name))
        page.hide_gridlines(2)
        page.set_paper(9)  # A4
        page.fit_to_pages(1, 0)
        page.set_margins(left=0.5, right=0.5)
        page.set_header(f"&L{self._title[:100].replace('&', '&&')}&R&A")
        page.set_footer("&CPage &P of &N")
        return page

    def _free_name(self, name: str) -> str:
        taken = {str(page.name).lower() for page in self.workbook.worksheets()} | {"history"}
        stem = re.sub(r"[\[\]:*?/\\\x00-\x1f]", "-", name)[:31].strip("' ") or "Sheet"
        free, number = stem, 1
        while free.lower() in taken:
            number += 1
            free = f"{stem[:24]} ({number})"
        return free


@contextmanager
def open_book(path: Path, title: str, *, small: bool = False) -> Iterator[Book]:
    """Open a new Excel file at `path`, and finish it when the block ends.

    A `small` file is built in memory, which is quicker.
    """
    with TemporaryDirectory() as scratch:
        options = {
            "in_memory" if small else "constant_memory": True,
            "tmpdir": scratch,
            "strings_to_formulas": False,
            "strings_to_urls": False,
        }
        with xlsxwriter.Workbook(path, options) as workbook:
            workbook.set_properties({"title": title, "created": datetime(2000, 1, 1)})
            yield Book(workbook, title)


def write_text(page: Worksheet, row: int, at: int, text: str, style: Any) -> None:
    """Write text into the cell at `row` and column `at`, never as a formula, link or markup."""
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own markup, and copy it into the file unescaped.
        page.write_rich_string(row, at, text[0], text[1], text[2:], style)
    else:
        page.write_string(row, at, text, style)
