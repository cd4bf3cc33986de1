"""A table, in the form that `table.js` searches, sorts and pages."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl
from markupsafe import Markup

from tasks.publish.columns import Column, Columns, describe_columns, shown_values, text_rows

_MOST_WRITTEN_ROWS = 5000
_TEXT_OR_POINT_ZERO = r'("(?:[^"\\]|\\.)*")|\.0(?-u:\b)'
"""Writing 12.0 as 12 shortens a large report. Texts are matched so as to be kept whole."""


@dataclass(frozen=True)
class Table:
    rows: pl.DataFrame
    columns: Columns = ()
    filters: Sequence[str] = ()
    """Text columns to offer as drop-down lists."""
    key: str | None = None
    """With it, rows can be picked: a `pick` event carries their value of this column."""
    page_rows: int = 10
    in_full: bool = False
    """Print every row, and write them out for readers without scripts. Otherwise one page."""

    @cached_property
    def shown(self) -> list[Column]:
        return describe_columns(self.rows, self.columns)

    @property
    def written_rows(self) -> int:
        return min(self.rows.height, _MOST_WRITTEN_ROWS if self.in_full else self.page_rows)

    def written(self) -> list[tuple[str, ...]]:
        return text_rows(self.rows.head(self.written_rows), self.shown)

    def data(self) -> dict[str, Any]:
        return {
            "columns": [self._column_data(column) for column in self.shown],
            "keys": self.rows[self.key].to_list() if self.key else None,
            "pageRows": self.page_rows,
            "printedRows": self.written_rows,
        }

    def _column_data(self, column: Column) -> dict[str, Any]:
        """Each text is held once, in `words`, and the values point at it."""
        values = shown_values(self.rows, column)
        data = {"label": column.label, "kind": column.kind, "total": column.total}
        if column.is_number:
            numbers = [n if n is None or n % 1 else int(n) for n in values.round(6)]
            return data | {"decimals": column.decimals, "values": numbers}
        values = values.cast(pl.String)
        return data | {
            "words": values.drop_nulls().unique().sort().to_list(),
            "values": (values.rank("dense") - 1).to_list(),
            "filter": column.name in self.filters,
        }


def json_lines(rows: pl.DataFrame) -> Markup:
    """A line of JSON for each row, for the `records` macro. The page parses only those it needs."""
    lines = rows.select(pl.struct(pl.all()).struct.json_encode()).to_series()
    short = lines.str.replace_all(_TEXT_OR_POINT_ZERO, "$1").str.replace_all("<", "\\u003c")
    return Markup("\n".join(short))
