"""The moving-average forecast: demand goes on as in the last week or two."""

from dataclasses import dataclass
from math import ceil

import numpy as np
import polars as pl
from numpy.typing import NDArray

from solvers.demand.coverage import LOOKBACK_DAYS
from solvers.demand.history import DemandHistory, Matrix

_BULK_FACTOR = 10
_BULK_WINDOW_DAYS = 56
_BULK_MIN_PERIODS = 5


@dataclass(frozen=True)
class BulkSale:
    """An outlier in the history: `units` were sold, and `counted_as` went into the average."""

    line: int
    period: int
    units: float
    counted_as: float


@dataclass(frozen=True)
class RecentAverage:
    """The moving-average forecast, and the outliers that were replaced to compute it."""

    per_period: NDArray[np.float64]
    """Each line's forecast in units per period, shape (lines,)."""
    bulk_sales: tuple[BulkSale, ...]


def abc_classes(sales: pl.DataFrame) -> pl.DataFrame:
    """Return each sold SKU's `abc` class: A makes the first 80% of units, and B the next 15%."""
    volume = sales.group_by("sku").agg(pl.col("units").sum().round(6)).filter(pl.col("units") > 0)
    ranked = volume.sort("units", "sku", descending=[True, False])
    before = ((pl.col("units").cum_sum() - pl.col("units")) / pl.col("units").sum()).round(9)
    abc = pl.when(before < 0.8).then(pl.lit("A")).when(before < 0.95).then(pl.lit("B"))
    return ranked.select("sku", abc=abc.otherwise(pl.lit("C")))


def recent_average(history: DemandHistory, weeks: int = 1) -> RecentAverage:
    """Forecast each line's demand as the mean of its last `weeks` weeks of observed periods.

    A class A line gets the mean of twice as many weeks if that is larger. By month, every line
    gets the mean of the last three.
    """
    skipped = max(0, history.units.shape[1] - ceil(LOOKBACK_DAYS / history.period_days))
    units = history.units[:, skipped:].copy()
    age = np.cumsum(~np.isnan(units[:, ::-1]), axis=1)[:, ::-1]
    is_class_a = (history.lines["abc"] == "A").to_numpy()
    window = weeks * 7 // history.period_days or units.shape[1]
    in_use = age <= np.where(is_class_a, 2 * window, window)[:, None]

    bulk_sales = []
    for line, period, usual in _bulk_sales(units, in_use, _BULK_WINDOW_DAYS // history.period_days):
        bulk_sales.append(BulkSale(line, skipped + period, float(units[line, period]), usual))
        units[line, period] = usual
    means = np.maximum(_mean(units, age <= window), _mean(units, in_use))
    return RecentAverage(means, tuple(bulk_sales))


def _bulk_sales(
    units: Matrix, in_use: NDArray[np.bool_], window: int
) -> list[tuple[int, int, float]]:
    """Find sales far above the median of the line's other selling periods.

    Each is returned as (line, period, median).
    """
    first = max(0, units.shape[1] - window)
    least = np.where(units > 0, units, np.inf)[:, first:].min(axis=1, initial=np.inf)
    found = []
    for line, period in np.argwhere(in_use & (units > _BULK_FACTOR * least[:, None])).tolist():
        others = np.delete(units[line], period)[first - (period < first) :]
        others = others[others > 0]
        if len(others) >= _BULK_MIN_PERIODS:
            usual = float(np.median(others))
            if units[line, period] > _BULK_FACTOR * usual:
                found.append((line, period, usual))
    return found


def _mean(units: Matrix, window: NDArray[np.bool_]) -> NDArray[np.float64]:
    seen = window & ~np.isnan(units)
    means: NDArray[np.float64] = units.sum(axis=1, where=seen) / np.maximum(seen.sum(axis=1), 1)
    return means
