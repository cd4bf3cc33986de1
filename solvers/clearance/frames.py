"""Sorting and summing tables of millions of rows, with the same result every time."""

from collections.abc import Mapping

import polars as pl

Sources = Mapping[str, pl.DataFrame | pl.LazyFrame]
"""The input tables by name. Long ones can be lazy, so that they stay on disk until summed."""


def sort_by_names(rows: pl.DataFrame, *key: str) -> pl.DataFrame:
    """Sort stably by the text columns in `key`. Sorting by each name's rank is far quicker."""
    names = {column: rows[column].unique().cast(pl.String).sort() for column in key}
    return rows.sort([pl.col(name).cast(pl.Enum(names[name])) for name in key], maintain_order=True)


def exact_sum(amounts: pl.Expr) -> pl.Expr:
    """Sum to six decimals, with a result that does not depend on the order in which threads add."""
    return (amounts * 1e6).round().sum() / 1e6
