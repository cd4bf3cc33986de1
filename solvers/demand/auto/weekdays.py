"""Each line's weekday pattern, leaning on that of like lines as far as its own is noise."""

import numpy as np

from solvers.demand.auto.arrays import Vector, fading_sum, group_sum, ratio, window_sum
from solvers.demand.auto.sales import Sales
from solvers.demand.history import Matrix

HALF_LIFE_WEEKS = 20
LEAST_INDEX = 1e-3


def weekday_index(sales: Sales, calendar: Vector) -> Matrix:
    """A factor for each past period and the coming week, from earlier weeks alone."""
    lines, week = len(sales.units), sales.week
    if week == 1 or sales.periods < week:
        return np.ones((lines, sales.periods + week))
    exposure = sales.seen * calendar
    week_mean = ratio(window_sum(sales.units, 6, 0), window_sum(exposure, 6, 0))
    week_mean[:, :6] = week_mean[:, 6:7]
    expected = earlier_weeks(week_mean * exposure, week)
    own = ratio(earlier_weeks(sales.units, week), expected, 1.0)
    precision = ratio(expected, _noise(sales))
    index = np.ones_like(own)
    for groups in (np.zeros(lines, dtype=np.int64), sales.groups["category"]):
        # No line is so exact that it speaks for the rest.
        weight = precision / (1 + precision / 100)
        total = group_sum(weight, groups)
        pooled = ratio(group_sum(weight * own, groups), total, 1.0)
        index = _shrink(pooled[groups], total[groups], index)
    return np.maximum(_shrink(own, precision, index), LEAST_INDEX)


def earlier_weeks(values: Matrix, week: int) -> Matrix:
    """The fading sum over the same weekday of earlier weeks, up to a week past the end."""
    lines, periods = values.shape
    padded = np.pad(values, ((0, 0), (week, -periods % week))).reshape(lines, -1, week)
    return fading_sum(padded, HALF_LIFE_WEEKS, axis=1).reshape(lines, -1)[:, : periods + week]


def _noise(sales: Sales) -> Matrix:
    """A column of variances per unit sold, from the change between like weekdays."""
    both = sales.seen[:, 7:] & sales.seen[:, :-7]
    change = ((sales.units[:, 7:] - sales.units[:, :-7]) ** 2 * both).sum(axis=1) / 2
    variance = (change + sales.mean**2 / 4) / (both.sum(axis=1) + 1)
    return ratio(variance, sales.mean)[:, None]


def _shrink(estimate: Matrix, precision: Matrix, prior: Matrix) -> Matrix:
    """Empirical Bayes: trusts an estimate as far as the estimates differ by more than noise."""
    latest = precision[:, -7:]
    excess = ratio(latest * (estimate - prior)[:, -7:] ** 2 - 1, latest)
    weight = np.minimum(latest, 100) ** 2
    real_variance = max(float(ratio((weight * excess).sum(), weight.sum())), 1e-4)
    return estimate + (prior - estimate) / (1 + precision * real_variance)
