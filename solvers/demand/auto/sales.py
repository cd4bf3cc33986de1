"""Prepares a history for training: recent years only, without outliers, in blocks of lines."""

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
"""Lines are handled in blocks of about this many, which bounds memory and training time."""


@dataclass(frozen=True)
class Sales:
    """The cleaned history of one block of lines."""

    lines: pl.DataFrame
    start: date
    period_days: int
    units: Matrix
    """Units sold, and zero where demand was not observed, shape (lines, periods)."""
    seen: Mask
    """Whether demand was observed, shape (lines, periods)."""

    @property
    def periods(self) -> int:
        """The number of past periods."""
        return int(self.units.shape[1])

    @property
    def week(self) -> int:
        """The number of periods in a week: 7 or 1."""
        return 7 // self.period_days

    @cached_property
    def mean(self) -> Vector:
        """Each line's mean units per observed period, shape (lines,)."""
        return ratio(self.units.sum(axis=1), self.seen.sum(axis=1))

    @cached_property
    def whole(self) -> Mask:
        """Whether each line has only sold whole units, shape (lines,)."""
        return np.asarray((self.units == np.floor(self.units)).all(axis=1))

    @cached_property
    def groups(self) -> dict[str, Index]:
        """Each line's group number by category, by SKU and by location."""
        return {name: group_numbers(self.lines[name]) for name in ("category", "sku", "location")}

    @cached_property
    def pooling_weight(self) -> Matrix:
        """Weights for summing units over lines, shape (lines, 1).

        With them, big lines count more than small ones but do not drown them.
        """
        return ratio(1.0, np.sqrt(self.mean))[:, None]


def blocks(history: DemandHistory) -> list[Index]:
    """Split the history's row numbers into blocks that each resemble the whole assortment.

    Short runs of lines of one category and SKU stay together.
    """
    keys = [group_numbers(history.lines[name]) for name in ("location", "sku", "category")]
    order = np.lexsort(keys)
    count = -(-len(order) // BLOCK_LINES)
    block = np.arange(len(order)) // (BLOCK_LINES // 100) % max(count, 1)
    return [order[block == number] for number in range(count)]


def prepare(history: DemandHistory, rows: Index) -> Sales:
    """Return the cleaned history of the lines in `rows`."""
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
    """Replace each sale far above the line's others by their mean, unless all lines rose too.

    `units` has shape (lines, periods). A sale is compared with those within `reach` periods of it,
    or with all of the line's if those are too few.
    """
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
    common_rise = ratio(rise.sum(axis=0) - rise + 5, selling.sum(axis=0) - selling + 5)
    limit = np.clip(usual + 10 * deviation, 5 * usual, 20 * usual) * np.maximum(common_rise, 1.0)
    return np.where((count >= 3) & (units > limit), usual, units)


def steady_level(sales: Sales) -> Vector:
    """Return the units of each line that sold the same in every recent period, and else NaN."""
    from_end = np.cumsum(sales.seen[:, ::-1], axis=1)[:, ::-1]
    recent = sales.seen & (from_end <= max(8, 3 * sales.week))
    most = np.max(sales.units, axis=1, where=recent, initial=0.0)
    least = np.min(sales.units, axis=1, where=recent, initial=np.inf)
    steady = (recent.sum(axis=1) >= 5) & (most > 0) & np.isclose(least, most, atol=0)
    return np.where(steady, most, np.nan)
