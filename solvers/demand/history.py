"""The demand history that every forecasting method takes as its input."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from numpy.typing import NDArray

Matrix = NDArray[np.float64]
"""A two-dimensional array, usually of shape (lines, periods). A line is a SKU at a location."""


@dataclass(frozen=True)
class DemandHistory:
    """The observed demand of each line (a SKU at a location) in each past day or week."""

    lines: pl.DataFrame
    """One row per line: location, sku, category (may be null) and abc."""
    start: date
    """The first day of the first period. The last period ends the day before the plan date."""
    period_days: int
    """The length of a period in days: 1 or 7."""
    units: Matrix
    """Sales net of returns, never negative, shape (lines, periods).

    NaN means that demand was not observed: the line was out of stock or not yet on sale, the day
    was closed, or the extract has no data for it.
    """
