"""The weekly rows that both stages of the regression read, as arrays."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import polars as pl

from solvers.clearance.arrays import Flags, Floats, Ints

_STEADYING_UNITS = 5.0
"""Added to a week's sales before their logarithm is taken, so that weeks with none can stay."""


@dataclass(frozen=True)
class Panel:
    """A row for each *article* (a reference in a country) and week on display, in that order."""

    article: Ints
    segment: Ints
    country_id: Ints
    week: Ints
    sold: Floats
    shown: Floats
    depth: Floats
    age: Floats
    price_ratio: Floats
    is_regular: Flags
    sale_week: Floats
    """From 0, and -1 outside the clearance."""

    @classmethod
    def of(cls, rows: pl.DataFrame) -> Self:
        rows = rows.sort("article", "week").with_columns(
            pl.col("article", "segment", "country_id", "week").cast(pl.Int64),
            pl.col("age").cast(pl.Float64),
            pl.col("sale_week").cast(pl.Float64).fill_null(-1),
            pl.col("depth").fill_null(np.inf),
        )
        return cls(**{field.name: rows[field.name].to_numpy() for field in fields(cls)})

    def where(self, chosen: Flags) -> Self:
        return type(self)(**{name: values[chosen] for name, values in vars(self).items()})

    def surprise(self, expected: Floats) -> Floats:
        """Each week's log rate, against the one expected."""
        return np.log((self.sold + _STEADYING_UNITS) / (expected + _STEADYING_UNITS))

    def week_before(self, values: Floats) -> Floats:
        """The same article's value of the week before, or 0."""
        follows = (np.diff(self.article, prepend=-1) == 0) & (np.diff(self.week, prepend=0) == 1)
        return np.where(follows, np.roll(values, 1), 0.0)


def broken_assortment(depth: Floats, threshold: Floats | float) -> Floats:
    """The source's ln min(1, stock / (f x SKUs)), with the stock and f both per store."""
    return np.log(np.clip(depth / threshold, 0.02, 1))
