"""How an input table is declared. Reading, validation, templates and docs all follow from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import pandera.polars as pa
import polars as pl

ColumnType = Literal["id", "text", "number", "date", "flag"]
"""An `id` joins tables and is published as it is; `text` is free."""

TableKind = Literal["history", "snapshot", "reference"]
"""History accumulates, a snapshot is one day's state, a reference is what its files say now."""

Tables = Mapping[str, pl.DataFrame]
"""A plan's input by table name, with every declared column. A table not given is empty."""

DTYPES: dict[ColumnType, pl.DataType] = {
    "id": pl.String(),
    "text": pl.String(),
    "number": pl.Float64(),
    "date": pl.Date(),
    "flag": pl.Boolean(),
}


@dataclass(frozen=True)
class Column:
    name: str
    type: ColumnType
    about: str
    required: bool = False
    """The header must be there, and no cell may be blank."""
    checks: tuple[pa.Check, ...] = field(default=(), compare=False)
    """Each check's `error` completes the sentence 'It must be ...'."""
    default: float | bool | None = None
    adds_up: bool = False
    """Rows of one file with the same key are summed in this column."""
    aliases: tuple[str, ...] = ()
    """Other headers that plainly mean this column."""
    or_else: str | None = None
    """Another column that will do where this required one is missing or blank."""
    added: bool = False
    """The first release ignored it, so a header that means something else is only warned of."""
    lenient: bool = False
    """The plan can do without it, so a cell that cannot be read counts as blank."""
    refers_to: str | None = None
    """The column, such as `location`, whose codes an added column must hold to be believed."""


@dataclass(frozen=True)
class Table:
    """A table as one plan uses it. Plans may use different columns of the same table."""

    name: str
    kind: TableKind
    about: str
    columns: tuple[Column, ...]
    key: tuple[str, ...]
    required: bool = False
    one_of: tuple[str, ...] = ()
    """Every row needs a value in at least one of these columns."""
    located: bool = False
    """Every row is at a location, though a one-location workspace may leave the column out."""
    past_only: bool = False
    """The plan learns from earlier snapshots, and does not mind if today's is old or missing."""
    aliases: tuple[str, ...] = ()
    """Other file and sheet names that plainly mean this table."""
    added: bool = False
    """The first release ignored it, so a file that holds something else is only warned of."""
    by_month: bool = False
    """The plan can use rows that each hold a month's total."""

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def checked_names(self) -> list[str]:
        return [column.name for column in self.columns if not column.lenient]

    @property
    def dtypes(self) -> dict[str, pl.DataType]:
        return {column.name: DTYPES[column.type] for column in self.columns}

    def with_columns(self, *columns: Column) -> Self:
        return replace(self, columns=(*self.columns, *columns))

    def pandera_schema(self) -> pa.DataFrameSchema:
        """Check values only: the reader has already settled headers and types."""
        return pa.DataFrameSchema(
            {
                column.name: pa.Column(
                    DTYPES[column.type],
                    checks=list(column.checks),
                    nullable=not column.required or column.or_else is not None,
                    required=False,
                )
                for column in self.columns
            },
            name=self.name,
        )
