"""A table, in the form that `table.js` searches, sorts and pages."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from tasks.publish.files.columns import (
    Column,
    Columns,
    as_excel_rounds,
    describe_columns,
    shown_values,
    text_rows,
    total_row,
)
from tasks.publish.report.packing import pack_json

_PAGE_ROWS = 10
_MOST_UNPAGED_ROWS = 15
_MOST_WRITTEN_ROWS = 300
_MOST_PRINTED_ROWS = 5000
_LONGEST_UNWRAPPED = 36


@dataclass(frozen=True)
class Table:
    """A frame to show in a report, with the columns to show of it."""

    rows: pl.DataFrame
    columns: Columns = ()
    filters: Sequence[str] = ()
    """Text columns to offer as drop-down lists."""
    key: str | None = None
    """If set, rows can be clicked, and a `pick` event carries the row's value of this column."""
    in_full: bool = False
    """Whether all rows, up to a limit, are printed and readable without scripts, or
    only one page.
    """

    @cached_property
    def shown(self) -> list[Column]:
        """The columns to show, fully described."""
        return describe_columns(self.rows, self.columns)

    @cached_property
    def styles(self) -> list[str]:
        """The CSS class of each column's cells."""
        return [self._style(column) for column in self.shown]

    @property
    def page_rows(self) -> int:
        """The number of rows on a page. A short table is shown whole."""
        return _PAGE_ROWS if self.rows.height > _MOST_UNPAGED_ROWS else self.rows.height

    def written(self, folded: bool) -> list[tuple[str, ...]]:
        """Return the rows, as text, that go into the HTML itself for readers without scripts."""
        most = _MOST_WRITTEN_ROWS if self.in_full and not folded else self.page_rows
        return text_rows(self.rows.head(most), self.shown)

    def total(self) -> tuple[str, ...]:
        """Return the row of totals as text, or an empty tuple if no column is summed."""
        return total_row(self.rows, self.shown)

    def packed(self) -> str:
        """Return all rows and the columns' formats, compressed for `table.js`."""
        columns = zip(self.shown, self.styles, strict=True)
        return pack_json(
            {
                "columns": [self._data(column) | {"style": style} for column, style in columns],
                "keys": self.rows[self.key].to_list() if self.key else None,
                "pageRows": self.page_rows,
                "printedRows": _MOST_PRINTED_ROWS if self.in_full else 0,
            }
        )

    def _style(self, column: Column) -> str:
        if column.kind != "text":
            return "number" if column.kind == "percent" else str(column.kind)
        lengths = shown_values(self.rows, column).str.len_chars()
        return "long" if (lengths > _LONGEST_UNWRAPPED).any() else ""

    def _data(self, column: Column) -> dict[str, Any]:
        """Describe one column for `table.js`. Each text is held once, in `words`, and indexed."""
        values = shown_values(self.rows, column)
        data = {"label": column.label, "kind": column.kind, "total": column.total}
        if column.is_number:
            # Digits that are not shown matter only where they add up.
            values = as_excel_rounds(values, 6 if column.total else column.places)
            numbers = [n if n is None or n % 1 else int(n) for n in values.to_list()]
            return data | {"decimals": column.decimals, "values": numbers}
        values = values.cast(pl.String)
        return data | {
            "words": values.drop_nulls().unique().sort().to_list(),
            "values": (values.rank("dense") - 1).to_list(),
            "filter": column.name in self.filters,
        }
