"""From the cells of any kind of spreadsheet to a grid."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime

import polars as pl

from tasks.ingest.grid import HEAD_ROWS, SERIAL_ZERO, TYPED, Grid, tidy_rows
from tasks.ingest.limits import MAX_NUMBER, MAX_SHEET_CELLS, check_shape

Merged = tuple[tuple[int, int], tuple[int, int]]
"""The row and column, from 0, of a merged cell's first and last corner."""


@dataclass
class PlacedCells:
    """A sheet that is filled in a cell at a time."""

    columns: list[list[str]] = field(default_factory=list)
    merged: list[Merged] = field(default_factory=list)
    height: int = 0

    def put(self, row: int, column: int, text: str, down: int = 0, across: int = 0) -> None:
        """It is merged with so many cells `down` and `across`."""
        if not text:
            return
        if row >= self.height or column >= len(self.columns):
            self.height = max(self.height, row + 1)
            check_shape(self.height, max(len(self.columns), column + 1), MAX_SHEET_CELLS)
            self.columns += ([] for _ in range(len(self.columns), column + 1))
        cells = self.columns[column]
        cells += [""] * (row + 1 - len(cells))
        cells[row] = text
        if down:
            self.merged.append(((row, column), (row + down, column + across)))

    def end_merges(self, row: int) -> None:
        """Keep merged cells out of this row and those below."""
        self.merged = [(first, (min(last, row - 1), right)) for first, (last, right) in self.merged]

    def grid(self) -> Grid:
        for cells in self.columns:
            cells += [""] * (self.height - len(cells))
        return grid_of(self.columns, self.merged)


def grid_of(
    columns: list[list[str]], merged: Iterable[Merged], serial_zero: date = SERIAL_ZERO
) -> Grid:
    copies = _fill_merged_cells(columns, merged)
    cells = pl.LazyFrame(
        {str(index): pl.Series(column, dtype=pl.String) for index, column in enumerate(columns)}
    )
    head = [list(row) for row in zip(*(c[: HEAD_ROWS * 2] for c in columns), strict=True)]
    return Grid(
        tidy_rows(head), lambda: iter([cells]), len(columns), serial_zero=serial_zero, copies=copies
    )


def as_text(cell: object) -> str:
    if isinstance(cell, float):
        if abs(cell) >= MAX_NUMBER:
            return f"{TYPED}{cell:.14E}"
        # Excel keeps 15 digits, so any beyond those are the noise of a formula.
        text = f"{cell:.15g}"
        return text if text.lstrip("-").isdigit() else TYPED + text
    if isinstance(cell, date):
        return f"{TYPED}{cell.date() if isinstance(cell, datetime) else cell}"
    return str(cell)


def _fill_merged_cells(columns: list[list[str]], merged: Iterable[Merged]) -> dict[int, list[int]]:
    """A label merged down several rows belongs to each of them."""
    copies: dict[int, list[int]] = {}
    for (top, left), (bottom, right) in merged:
        if left == right and left < len(columns) and top < len(columns[left]):
            column = columns[left]
            rows = len(column[top : bottom + 1])
            column[top : top + rows] = [column[top]] * rows
            copies.setdefault(left, []).extend(range(top + 2, top + rows + 1))
    return copies
