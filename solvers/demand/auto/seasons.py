"""Gathers the factors that multiply a line's level: weekday, calendar, trend and group season."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from solvers.demand.auto.arrays import Index, Vector, group_sum, ratio, window_sum
from solvers.demand.auto.calendar import (
    EARLIER_YEAR_WEIGHT,
    RECURRING_SHARE,
    calendar_index,
    common_shocks,
)
from solvers.demand.auto.sales import YEAR_DAYS, Sales
from solvers.demand.auto.weekdays import weekday_index
from solvers.demand.history import Matrix

TREND_WEEKS = 13
"""The trend is extrapolated this many weeks ahead, and is flat after that."""


@dataclass(frozen=True)
class Seasons:
    """Multiplicative factors on the level, for each past period and then the coming ones."""

    weekday: Matrix
    """Each line's weekday index, shape (lines, past periods + one week)."""
    calendar: Vector
    """The yearly season and holidays, which all lines share."""
    past_calendar: Vector
    """The calendar factor as it turned out, with common shocks, shape (past periods,)."""
    calendar_variance: Vector
    """The calendar factor's relative variance, since a peak may come a week early or late."""
    trend: Vector
    """The growth from year to year, behind which the smoothed levels would otherwise lag."""
    group_seasons: dict[str, tuple[Index, Matrix]]
    """Yearly patterns by category, SKU and line.

    Each entry holds the lines' group numbers, and the groups' indices with shape (groups, periods).
    """


def find_seasons(sales: Sales, ahead: int, holidays: Collection[date]) -> Seasons:
    """Estimate all seasonal factors for the history and for `ahead` periods after it."""
    growth, week = _growth(sales), sales.week
    usual = _yearly_mean(sales, weekday_index(sales, np.ones(sales.periods)), growth)
    calendar = calendar_index(sales, usual, ahead + 2 * week, holidays)
    shock = common_shocks(sales, usual * calendar[: sales.periods])
    # Shocks will go on happening, so their mean stays in the levels.
    past_calendar = calendar[: sales.periods] * shock / np.minimum(shock, 2).mean()
    expected = usual * past_calendar
    groupings = {
        "category": (sales.groups["category"], week // 2),
        "sku": (sales.groups["sku"], 2 * week),
        "line": (np.arange(len(usual)), week // 2),
    }
    periods = np.minimum(np.arange(-sales.periods, ahead), TREND_WEEKS * week)
    return Seasons(
        weekday=weekday_index(sales, past_calendar),
        calendar=calendar,
        past_calendar=past_calendar,
        calendar_variance=_calendar_variance(calendar, week),
        trend=np.exp(RECURRING_SHARE * growth * periods),
        group_seasons={
            name: (groups, _group_season(sales, expected, groups, half_window, ahead))
            for name, (groups, half_window) in groupings.items()
        },
    )


def _calendar_variance(calendar: Vector, week: int) -> Vector:
    """Return the squared half-range of the calendar within a week either way, relative to it."""
    weekly = uniform_filter1d(calendar, week)
    swing = maximum_filter1d(weekly, 2 * week + 1) - minimum_filter1d(weekly, 2 * week + 1)
    return np.asarray((swing / weekly / 2) ** 2)


def _growth(sales: Sales) -> float:
    """Return the log growth per period, from lines observed in the same period of two years.

    It is shrunk towards zero when the years overlap by only a few weeks.
    """
    year = round(YEAR_DAYS / 7) * sales.week
    both = (sales.seen[:, year:] & sales.seen[:, :-year]) * sales.pooling_weight
    now, then = (sales.units[:, year:] * both).sum(), (sales.units[:, :-year] * both).sum()
    overlap = max(sales.periods - year, 0) / sales.week
    return float(np.log(np.clip(ratio(now, then, 1.0), 0.5, 2)) / year * overlap / (overlap + 4))


def _yearly_mean(sales: Sales, weekday: Matrix, growth: float) -> Matrix:
    """Return what each observed period would have sold at the line's mean of the year around it."""
    half = round(YEAR_DAYS / 2 / sales.period_days)
    exposure = weekday[:, : sales.periods] * sales.seen
    mean = ratio(window_sum(sales.units, half, half - 1), window_sum(exposure, half, half - 1))
    # Near either end, half a window would mistake a season for the level.
    first = min(half, sales.periods - 1)
    centre = np.clip(np.arange(sales.periods), first, max(first, sales.periods - half))
    return mean[:, centre] * exposure * np.exp(growth * (np.arange(sales.periods) - centre))


def _group_season(
    sales: Sales, expected: Matrix, groups: Index, half_window: int, ahead: int
) -> Matrix:
    """Return each group's sales over its expected sales at the same time of earlier years.

    The shape is (groups, periods + ahead), with NaN where there is no earlier year.
    """
    sold, expected_sum = (
        window_sum(group_sum(units * sales.pooling_weight, groups), half_window, half_window)
        for units in (sales.units, expected)
    )
    prior_units = expected_sum.mean(axis=1, keepdims=True) / 4
    total = np.zeros((2, len(sold), sales.periods + ahead))
    for years in (1, 2, 3):
        lag = round(years * 365 / sales.period_days)
        width = min(sales.periods, sales.periods + ahead - lag)
        if width > 0:
            for sums, part in zip(total, (sold, expected_sum), strict=True):
                sums[:, lag : lag + width] += EARLIER_YEAR_WEIGHT ** (years - 1) * part[:, :width]
    return np.where(total[1] > 0, ratio(total[0] + prior_units, total[1] + prior_units), np.nan)
