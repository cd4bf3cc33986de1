"""A history made ready for learning: recent years only, without bulk sales, in blocks of lines."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import polars as pl

from solvers.demand.auto.arrays import Index, Mask, Vector, group_numbers, ratio, window_sum
from solvers.demand.history import DemandHistory, Matrix

YEAR_DAYS = 365.25
YEARS_KEPT = 3.5
BLOCK_LINES = 5000
"""Enough lines to pool seasons over and to learn from. It bounds memory and the time of a fit."""


@dataclass(frozen=True)
class Sales:
    lines: pl.DataFrame
    start: date
    period_days: int
    units: Matrix
    """Zero where not seen."""
    seen: Mask

    @property
    def periods(self) -> int:
        return int(self.units.shape[1])

    @property
    def week(self) -> int:
        """Periods in a week."""
        return 7 // self.period_days

    @cached_property
    def mean(self) -> Vector:
        return ratio(self.units.sum(axis=1), self.seen.sum(axis=1))

    @cached_property
    def whole(self) -> Mask:
        return np.asarray((self.units == np.floor(self.units)).all(axis=1))

    @cached_property
    def groups(self) -> dict[str, Index]:
        return {name: group_numbers(self.lines[name]) for name in ("category", "sku", "location")}

    @cached_property
    def voice(self) -> Matrix:
        """A column of weights for pooling units: big lines count more, but drown no others."""
        return ratio(1.0, np.sqrt(self.mean))[:, None]


def blocks(history: DemandHistory) -> list[Index]:
    """Deals the lines into blocks that each resemble the whole, keeping like lines together."""
    keys = [group_numbers(history.lines[name]) for name in ("location", "sku", "category")]
    order = np.lexsort(keys)
    count = -(-len(order) // BLOCK_LINES)
    block = np.arange(len(order)) // (BLOCK_LINES // 100) % max(count, 1)
    return [order[block == number] for number in range(count)]


def prepare(history: DemandHistory, rows: Index) -> Sales:
    dropped = max(0, history.units.shape[1] - round(YEARS_KEPT * YEAR_DAYS / history.period_days))
    units = history.units[rows, dropped:]
    seen = ~np.isnan(units)
    return Sales(
        lines=history.lines[rows],
        start=history.start + timedelta(days=dropped * history.period_days),
        period_days=history.period_days,
        units=without_bulk_sales(np.where(seen, units, 0.0), 56 // history.period_days),
        seen=seen,
    )


def without_bulk_sales(units: Matrix, reach: int) -> Matrix:
    """Replaces a sale far above the line's others by their mean, unless all lines rose with it."""
    selling = units > 0

    def others(values: Matrix) -> tuple[Matrix, Matrix]:
        return window_sum(values, reach, reach) - values, values.sum(axis=1)[:, None] - values

    near, anywhere = others(selling.astype(float))
    enough_near = near >= 5
    count = np.where(enough_near, near, anywhere)
    usual = ratio(np.where(enough_near, *others(units)), count)
    square = ratio(np.where(enough_near, *others(units**2)), count)
    # Even a regular line's sales vary as counts do.
    deviation = np.sqrt(np.maximum(square - usual**2, np.minimum(usual, usual**2)))
    rise = np.minimum(ratio(units, usual), 5.0)
    crowd = ratio(rise.sum(axis=0) - rise + 5, selling.sum(axis=0) - selling + 5)
    limit = np.clip(usual + 10 * deviation, 5 * usual, 20 * usual) * np.maximum(crowd, 1.0)
    return np.where((count >= 3) & (units > limit), usual, units)


def steady_level(sales: Sales) -> Vector:
    """The units of each line that has sold the very same in every recent period, else NaN."""
    from_end = np.cumsum(sales.seen[:, ::-1], axis=1)[:, ::-1]
    recent = sales.seen & (from_end <= max(8, 3 * sales.week))
    most = np.max(sales.units, axis=1, where=recent, initial=0.0)
    least = np.min(sales.units, axis=1, where=recent, initial=np.inf)
    steady = (recent.sum(axis=1) >= 5) & (most > 0) & np.isclose(least, most, atol=0)
    return np.where(steady, most, np.nan)
