"""Each line's weekday pattern, shrunk towards those of its category and of all lines."""

import numpy as np

from solvers.demand.auto.arrays import decayed_sum, group_sum, ratio, window_sum
from solvers.demand.auto.sales import Sales
from solvers.demand.history import Matrix

HALF_LIFE_WEEKS = 20
MIN_INDEX = 1e-3


def weekday_index(sales: Sales, calendar: Matrix) -> Matrix:
    """Return each line's weekday factor from earlier weeks, shape (lines, periods + one week).

    `calendar` is the yearly factor, shape (lines, periods). Longer periods get a factor of 1.
    """
    lines, week = len(sales.units), sales.week
    if week == 1 or sales.periods < week:
        return np.ones((lines, sales.periods + week))
    exposure = sales.seen * calendar
    week_mean = ratio(window_sum(sales.units, 6, 0), window_sum(exposure, 6, 0))
    week_mean[:, :6] = week_mean[:, 6:7]
    expected = earlier_weeks(week_mean * exposure, week)
    own = ratio(earlier_weeks(sales.units, week), expected, 1.0)
    precision = ratio(expected, _dispersion(sales))
    index = np.ones_like(own)
    for groups in (np.zeros(lines, dtype=np.int64), sales.groups["category"]):
        # The weight is capped, so that no single line decides its group's pattern.
        weight = precision / (1 + precision / 100)
        total = group_sum(weight, groups)
        pooled = ratio(group_sum(weight * own, groups), total, 1.0)
        index = _shrink(pooled[groups], total[groups], index)
    return np.maximum(_shrink(own, precision, index), MIN_INDEX)


def earlier_weeks(values: Matrix, week: int) -> Matrix:
    """Return the decayed sum over the same weekday of earlier weeks, to a week past the end."""
    lines, periods = values.shape
    padded = np.pad(values, ((0, 0), (week, -periods % week))).reshape(lines, -1, week)
    return decayed_sum(padded, HALF_LIFE_WEEKS, axis=1).reshape(lines, -1)[:, : periods + week]


def _dispersion(sales: Sales) -> Matrix:
    """Return each line's variance-to-mean ratio from week-on-week changes, shape (lines, 1)."""
    both = sales.seen[:, 7:] & sales.seen[:, :-7]
    change = ((sales.units[:, 7:] - sales.units[:, :-7]) ** 2 * both).sum(axis=1) / 2
    variance = (change + sales.mean**2 / 4) / (both.sum(axis=1) + 1)
    return ratio(variance, sales.mean)[:, None]


def _shrink(estimate: Matrix, precision: Matrix, prior: Matrix) -> Matrix:
    """Shrink estimates towards `prior` by empirical Bayes: the noisier they are, the further."""
    latest = precision[:, -7:]
    excess = ratio(latest * (estimate - prior)[:, -7:] ** 2 - 1, latest)
    weight = np.minimum(latest, 100) ** 2
    real_variance = max(float(ratio((weight * excess).sum(), weight.sum())), 1e-4)
    return estimate + (prior - estimate) / (1 + precision * real_variance)
