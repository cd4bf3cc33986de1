"""Past demand, as every estimator sees it."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from numpy.typing import NDArray

Matrix = NDArray[np.float64]
"""One row per line and one column per period."""


@dataclass(frozen=True)
class DemandHistory:
    lines: pl.DataFrame
    """One row per line: location, sku, category (may be null) and abc."""
    start: date
    """The first day of the first period. The last period ends on the eve of the plan date."""
    period_days: int
    """1 or 7."""
    units: Matrix
    """Net sales, never negative. NaN where demand was not seen: the line was out of stock or not
    yet on sale, the day was closed, or the extract has no data for it."""
