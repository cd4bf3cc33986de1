"""Turns a forecast by month into one by day or by week."""

from dataclasses import replace
from datetime import date

import numpy as np

from solvers.calendar import Periods
from solvers.demand.auto.arrays import group_sum, ratio
from solvers.demand.auto.forecast import Forecast
from solvers.demand.history import Matrix


def month_shares(first: date, periods: Periods, count: int, usual_open_days: float) -> Matrix:
    """Return the part of a usual month that each of `count` periods has in each month.

    The shape is (months from that of `first`, periods).
    """
    day = np.arange(count * periods.length)
    month = (np.datetime64(periods.start) + day).astype("datetime64[M]") - np.datetime64(first, "M")
    open_days = np.zeros((len(day), count))
    open_days[day, day // periods.length] = periods.is_open[day]
    return group_sum(open_days, month.astype(np.int64)) / usual_open_days


def by_period(monthly: Forecast, shares: Matrix) -> Forecast:
    """Share out each month's demand, so that its periods add up to its mean and its variance.

    The part of the error that neighbouring months have in common is an error in the level, which
    all periods of a month share. The rest is noise, which falls on each period apart.
    """

    def shared_out(values: Matrix) -> Matrix:
        return np.asarray(np.einsum("lm,mp->lp", values, shares))

    in_level = monthly.correlation[:, None] * monthly.variance
    level_variance = shared_out(np.sqrt(in_level)) ** 2
    variance = shared_out(monthly.variance - in_level) + level_variance
    mean = shared_out(monthly.mean)
    # Whole units cannot come more evenly than this.
    variance = np.maximum(variance, mean * (1 - mean) * monthly.whole[:, None])
    return Forecast(
        mean=mean,
        variance=variance,
        correlation=ratio(level_variance.sum(axis=1), variance.sum(axis=1)),
        persistence=np.minimum(monthly.persistence ** shares.sum(axis=0).mean(), 0.99),
        whole=monthly.whole,
    )


def with_lift_on_its_days(
    monthly: Forecast, shares: Matrix, months_promoted: Matrix, periods_promoted: Matrix
) -> Forecast:
    """Share out the baseline evenly, and each month's lift over the days that are promoted.

    The last two arguments give the share of days promoted, by line and month or period.
    """
    baseline = monthly.mean if monthly.baseline is None else monthly.baseline
    lift = ratio(monthly.mean, baseline, 1.0)
    plain = by_period(replace(monthly, mean=baseline, variance=monthly.variance / lift), shares)
    gain = ratio(lift - 1, months_promoted) @ shares
    lift = 1 + ratio(gain, (months_promoted > 0) @ shares) * periods_promoted
    return replace(
        plain, mean=plain.mean * lift, variance=plain.variance * lift, baseline=plain.mean
    )
