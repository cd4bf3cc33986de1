"""The panel data that both stages of the regression read: one row per article and week."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import polars as pl

from solvers.clearance.arrays import Flags, Floats, Ints

_SMOOTHING_UNITS = 5.0
"""Added to a week's sales before their logarithm is taken, so that weeks with none can stay."""


@dataclass(frozen=True)
class Panel:
    """Arrays of shape (rows,), with a row for each article and week on display, in that order."""

    article: Ints
    segment: Ints
    country_id: Ints
    week: Ints
    sold: Floats
    shown: Floats
    """The exposure, in weeks on display of an average size in an average store."""
    depth: Floats
    """The opening stock per store and size. It is infinite if unknown."""
    age: Floats
    """The weeks since the article's launch."""
    price_ratio: Floats
    """The price paid, as a share of the regular price."""
    is_regular: Flags
    sale_week: Floats
    """The weeks since the article's clearance began, or -1 outside the clearance."""

    @classmethod
    def of(cls, rows: pl.DataFrame) -> Self:
        """Build the panel from a frame that has a column for each field."""
        rows = rows.sort("article", "week").with_columns(
            pl.col("article", "segment", "country_id", "week").cast(pl.Int64),
            pl.col("age").cast(pl.Float64),
            pl.col("sale_week").cast(pl.Float64).fill_null(-1),
            pl.col("depth").fill_null(np.inf),
        )
        return cls(**{field.name: rows[field.name].to_numpy() for field in fields(cls)})

    def where(self, chosen: Flags) -> Self:
        """Keep the rows that `chosen` marks."""
        return type(self)(**{name: values[chosen] for name, values in vars(self).items()})

    def log_residual(self, expected: Floats) -> Floats:
        """Return the log of each row's sales over its `expected` sales."""
        return np.log((self.sold + _SMOOTHING_UNITS) / (expected + _SMOOTHING_UNITS))

    def week_before(self, values: Floats) -> Floats:
        """Return the same article's value of the week before, or 0 if it has no such row."""
        follows = (np.diff(self.article, prepend=-1) == 0) & (np.diff(self.week, prepend=0) == 1)
        return np.where(follows, np.roll(values, 1), 0.0)


def broken_assortment(depth: Floats, threshold: Floats | float) -> Floats:
    """Return the regressor for missing sizes: 0 at full stock, and negative below `threshold`.

    It is ln(min(1, depth / threshold)), with both in units per store and size.
    """
    return np.log(np.clip(depth / threshold, 0.02, 1))
