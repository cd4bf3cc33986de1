"""Growth and decline: of all lines from year to year, and of a group where it is steady."""

import numpy as np
from scipy.special import stdtrit

from solvers.demand.auto.arrays import Index, Vector, group_sum, ratio, run_sums
from solvers.demand.auto.sales import Sales
from solvers.demand.auto.seasons.pooled import RECURRING_SHARE
from solvers.demand.history import Matrix

DAMPING_YEARS = 0.5
"""A trend fades ahead, so that in all it adds what this long would at its present pace."""
LEAST_CHANGES = 5
CONFIDENCE = 0.995


def yearly_growth(sales: Sales) -> float:
    """Return the log growth per period, from lines observed in the same period of two years.

    It is shrunk towards zero when the years overlap by only a few weeks.
    """
    year = round(sales.year / sales.week) * sales.week
    both = (sales.seen[:, year:] & sales.seen[:, :-year]) * sales.pooling_weight
    now, then = (sales.units[:, year:] * both).sum(), (sales.units[:, :-year] * both).sum()
    overlap = max(sales.periods - year, 0) / sales.week
    return float(np.log(np.clip(ratio(now, then, 1.0), 0.5, 2)) / year * overlap / (overlap + 4))


def trend_factors(sales: Sales, exposure: Matrix, growth: float, ahead: int) -> Matrix:
    """Return each line's trend, which is 1 on the plan date, shape (lines, periods + ahead).

    `exposure` is what each past period would have sold at a level of 1 with no trend.
    """
    time = np.arange(-sales.periods, ahead, dtype=float)
    reach = DAMPING_YEARS * sales.year
    time[sales.periods :] = -reach * np.expm1(-time[sales.periods :] / reach)
    shared = np.exp(RECURRING_SHARE * growth * time)
    slope = _steady_slopes(sales, exposure * shared[: sales.periods])
    trend = np.tile(shared, (len(slope), 1))
    rows = np.flatnonzero(slope)
    trend[rows] *= np.exp(slope[rows, None] * np.maximum(time, -sales.year))
    return trend


def _steady_slopes(sales: Sales, exposure: Matrix) -> Vector:
    """Return each line's further log growth per period, from the last year's months."""
    month = max(1, round(sales.year / 12 / sales.week)) * sales.week
    recent = slice(sales.periods - min(sales.periods // month, 13) * month, None)
    sold, expected = (run_sums(values[:, recent], month) for values in (sales.units, exposure))
    slope = np.zeros(len(sold))
    if sold.shape[1] <= LEAST_CHANGES:
        return slope
    expected *= ratio(sold.sum(axis=1), expected.sum(axis=1))[:, None]

    def add(groups: Index) -> None:
        trended = expected * np.exp(slope[:, None] * np.arange(sold.shape[1]))
        totals = (group_sum(units * sales.pooling_weight, groups) for units in (sold, trended))
        slope[:] += _steady_change(*totals)[groups]

    for groups in sales.hierarchy:
        add(groups)
    # The growth of all lines may be the doing of a few. The others can show that together.
    add(np.where(slope != 0, sales.hierarchy[-1] + 1, 0))
    return slope / month


def _steady_change(sold: Matrix, expected: Matrix) -> Vector:
    """Return the mean log change from month to month, as far as it stands out from their scatter.

    A single step, or a level that wanders, has no such change, and so is not extended.
    """
    level = ratio(sold, expected)
    known = (level[:, 1:] > 0) & (level[:, :-1] > 0)
    change = np.diff(np.log(np.where(level > 0, level, 1)), axis=1) * known
    count = known.sum(axis=1)
    mean = ratio(change.sum(axis=1), count)
    scatter = ratio(((change - mean[:, None]) ** 2 * known).sum(axis=1), count * (count - 1))
    limit = stdtrit(np.arange(1, known.shape[1] + 2), CONFIDENCE)[np.maximum(count - 2, 0)]
    clarity = np.clip(1 - limit**2 * ratio(scatter, mean**2, 1.0), 0, 1)
    return np.asarray(mean * clarity * (count >= LEAST_CHANGES) * known[:, -1])
