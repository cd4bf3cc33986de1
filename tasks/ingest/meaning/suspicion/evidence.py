"""What the checks look at, and what they give."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import polars as pl

from schemas.errors import count, name_some
from schemas.table import Table
from tasks.ingest.layout.body import own_column
from tasks.ingest.meaning.file_rows import FileRows
from tasks.ingest.meaning.rules import Documents
from tasks.ingest.meaning.sql import quoted


@dataclass(frozen=True)
class Suspicion:
    action: Literal["apply", "stop", "warn"]
    message: str
    header: str | None = None
    """The header to put in `ignore_columns` if the suspicion is wrong."""
    where: str | None = None
    compute: dict[str, str] = field(default_factory=dict)
    fill_down: tuple[str, ...] = ()


@dataclass(frozen=True)
class Evidence:
    """One file's rows, after the settings and before any suspicion has been acted on."""

    rows: FileRows
    table: Table
    label: str
    """The file's name, and the sheet's."""
    watched: list[int]
    """The positions of the unread columns that were loaded for these checks."""
    filtered: set[int]
    """The positions of the headers that the user's own SQL names."""
    documents: Documents

    def columns(self) -> Iterator[tuple[int, str]]:
        """The position and header of each watched column that the user's SQL does not name."""
        return ((at, self.rows.title(at)) for at in self.watched if at not in self.filtered)

    @cached_property
    def units(self) -> pl.Expr:
        """Each row's quantity, or 1 in a table that has none."""
        has_units = "units" in self.rows.body.codes
        return self.rows.numbers("units") if has_units else pl.col("row") * 0 + 1.0

    @property
    def units_header(self) -> str:
        at = self.rows.header.columns.get("units")
        return "" if at is None else self.rows.title(at)

    @property
    def units_sql(self) -> str:
        computed = self.rows.settings.compute.get("units")
        return f"({computed})" if computed else quoted(self.units_header)

    def values(self, at: int) -> pl.DataFrame:
        """Each `text` of a column: its `code`, `first` row, `rows` and how many are `negative`.

        Rows of 0 units are left out, since it does not matter whether they count.
        """
        column = own_column(at)
        found = (
            self.rows.body.codes.lazy()
            .select("row", code=column, units=self.units)
            .filter(pl.col("units") != 0, pl.col("code").is_not_null())
            .group_by("code")
            .agg(first=pl.min("row"), rows=pl.len(), negative=(pl.col("units") < 0).sum())
            .sort("first")
            .collect()
        )
        texts = self.rows.texts(column)
        return found.with_columns(
            text=pl.Series([texts[c] for c in found["code"]], dtype=pl.String)
        )

    def holds_quantities(self, at: int) -> bool:
        """Whether a column such as "Cancelled" says how many, and not yes, no or when."""
        number = self.rows.numbers(own_column(at))
        return self.first_row(number.is_between(0, 1e6, closed="none") & (number != 1)) is not None

    def first_row(self, condition: pl.Expr) -> int | None:
        found = self.rows.body.codes.lazy().filter(condition).select("row").head(1).collect()
        return int(found.item()) if found.height else None

    def sku_with_several(self, value: pl.Expr) -> str | None:
        """A SKU whose rows differ in this value, which is then no property of the product."""
        if "sku" not in self.rows.body.codes:
            return None
        pairs = (
            self.rows.body.codes.lazy().select("sku", value=value).drop_nulls().unique().collect()
        )
        code = pairs.filter(pl.col("sku").is_duplicated())["sku"].min()
        return None if code is None else self.rows.texts("sku")[int(str(code))]


def listed(values: pl.DataFrame) -> str:
    """The values of a column in a sentence, with how often each comes."""
    return name_some(
        (f"{text!r} ({count(n, 'row')})" for text, n in values["text", "rows"].rows()), 8
    )
