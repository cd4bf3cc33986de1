"""How a frame's columns are shown, alike in workbooks and reports."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import polars as pl

Kind = Literal["text", "sentence", "date", "number", "percent", "fill"]
"""How a column is shown.

A "sentence" wraps, a "percent" is given as a fraction, and a "fill" is a percent drawn as a bar.
"""

_LABELS = {"sku": "SKU", "abc": "ABC", "dc": "DC"}


@dataclass(frozen=True)
class Column:
    """How to show one column of a frame. Fields left out follow from its name and type."""

    name: str
    label: str = ""
    kind: Kind | None = None
    decimals: int | None = None
    total: bool = False
    """Whether to show its sum under the table."""
    optional: bool = False
    """Whether to leave it out when all its values are null."""

    @property
    def is_number(self) -> bool:
        """Whether its values are numbers, percentages included."""
        return self.kind in ("number", "percent", "fill")

    @property
    def places(self) -> int:
        """The decimal places of the stored value that are shown: two more for a percentage."""
        return (self.decimals or 0) + (0 if self.kind == "number" else 2)


Columns = Sequence[Column | str]
"""The columns to show, in order. An empty sequence means all of the frame's."""


def describe_columns(rows: pl.DataFrame, columns: Columns) -> list[Column]:
    """Return the columns to show, each with its label, kind and decimals filled in."""
    given = [Column(each) if isinstance(each, str) else each for each in columns or rows.columns]
    return [
        _completed(column, rows.schema[column.name])
        for column in given
        if not column.optional or rows[column.name].is_not_null().any()
    ]


def shown_values(rows: pl.DataFrame, column: Column) -> pl.Series:
    """Return a column as floats, dates or text.

    Infinities become null, as sheets cannot hold them.
    """
    values = rows[column.name]
    if column.is_number:
        values = values.cast(pl.Float64)
        return values.set(~values.is_finite().fill_null(True), None)
    if values.dtype == pl.Boolean:
        return values.replace_strict({True: "yes", False: "no"}, return_dtype=pl.String)
    return values.cast(pl.Date if column.kind == "date" else pl.String)


def as_text(value: object, column: Column) -> str:
    """Format one value as the column shows it. A null becomes empty text."""
    if value is None:
        return ""
    if column.kind in ("percent", "fill"):
        return f"{value:z,.{column.decimals}%}"
    return f"{value:z,.{column.decimals}f}" if column.is_number else str(value)


def text_rows(rows: pl.DataFrame, columns: Sequence[Column]) -> list[tuple[str, ...]]:
    """Format every row of the frame as text."""
    return list(zip(*(_texts(rows, column) for column in columns), strict=True))


def total_row(rows: pl.DataFrame, columns: Sequence[Column]) -> tuple[str, ...]:
    """Return the row of totals as text, or an empty tuple if no column is summed."""
    if not any(column.total for column in columns):
        return ()
    sums = pl.DataFrame({c.name: shown_values(rows, c).sum() for c in columns if c.total})
    cells = [_texts(sums, column)[0] if column.total else "" for column in columns]
    return (cells[0] or "Total", *cells[1:])


def as_excel_rounds(values: pl.Series, places: int) -> pl.Series:
    """Round halves away from zero as Excel does, so that report and workbook agree.

    The tiny factor handles halves such as 1.005, which a float holds as slightly less.
    """
    return (values * (1 + 1e-15)).round(places, "half_away_from_zero")


def label_of(name: str) -> str:
    """Turn a name such as `unit_cost` into a label such as 'Unit cost'."""
    return _LABELS.get(name) or name.replace("_ordered", "-ordered").replace("_", " ").capitalize()


def in_words(rows: pl.DataFrame, column: str) -> pl.DataFrame:
    """Replace the names of settings in `column` by their labels."""
    return rows.with_columns(pl.Series(column, map(label_of, rows[column]), pl.String))


def _texts(rows: pl.DataFrame, column: Column) -> list[str]:
    values = shown_values(rows, column)
    values = as_excel_rounds(values, column.places) if column.is_number else values
    return [as_text(value, column) for value in values]


def _completed(column: Column, dtype: pl.DataType) -> Column:
    by_type: Kind = "number" if dtype.is_numeric() else "date" if dtype == pl.Date else "text"
    kind = column.kind or by_type
    decimals = 2 if kind == "number" and not dtype.is_integer() else 0
    return replace(
        column,
        label=column.label or label_of(column.name),
        kind=kind,
        decimals=decimals if column.decimals is None else column.decimals,
    )
