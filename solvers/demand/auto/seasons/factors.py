"""Gathers the factors that multiply a line's level: weekday, calendar, trend and group season."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from solvers.demand.auto.arrays import Index, group_sum, ratio, window_sum
from solvers.demand.auto.sales import Sales
from solvers.demand.auto.seasons.own import own_seasons, shocks_by_line
from solvers.demand.auto.seasons.pooled import EARLIER_YEAR_WEIGHT, calendar_index, common_shocks
from solvers.demand.auto.seasons.trends import trend_factors, yearly_growth
from solvers.demand.auto.seasons.weekdays import weekday_index
from solvers.demand.history import Matrix


@dataclass(frozen=True)
class Seasons:
    """Multiplicative factors on the level, for each past period and then the coming ones."""

    weekday: Matrix
    """Each line's weekday index, shape (lines, past periods + one week)."""
    calendar: Matrix
    """Each line's yearly season and holidays, shape (lines, periods)."""
    past_calendar: Matrix
    """The calendar factor as it turned out, with common shocks, shape (lines, past periods)."""
    calendar_variance: Matrix
    """The calendar factor's relative variance, since a peak may come a week early or late."""
    trend: Matrix
    """The growth or decline behind which the smoothed levels would otherwise lag."""
    group_seasons: dict[str, tuple[Index, Matrix]]
    """What the calendar leaves of last years' patterns, by category, SKU and line.

    Each entry holds the lines' group numbers, and the groups' indices with shape (groups, periods).
    """


def find_seasons(sales: Sales, ahead: int, holidays: Collection[date]) -> Seasons:
    """Estimate all seasonal factors for the history and for `ahead` periods after it."""
    growth, week = yearly_growth(sales), sales.week
    usual = _yearly_mean(sales, weekday_index(sales, np.ones(sales.periods)), growth)
    calendar = own_seasons(sales, usual, calendar_index(sales, usual, ahead + 2 * week, holidays))
    seasonal = usual * calendar[:, : sales.periods]
    shock = shocks_by_line(sales, seasonal, common_shocks(sales, seasonal))
    # Shocks will go on happening, so their mean stays in the levels.
    shock /= np.minimum(shock, 2).mean(axis=1, keepdims=True)
    past_calendar = calendar[:, : sales.periods] * shock
    weekday = weekday_index(sales, past_calendar)
    exposure = weekday[:, : sales.periods] * past_calendar * sales.seen
    expected = usual * past_calendar
    groupings = {
        "category": (sales.groups["category"], week // 2),
        "sku": (sales.groups["sku"], sales.periods_in(14)),
        "line": (np.arange(len(usual)), week // 2),
    }
    return Seasons(
        weekday=weekday,
        calendar=calendar,
        past_calendar=past_calendar,
        calendar_variance=_calendar_variance(calendar, sales),
        trend=trend_factors(sales, exposure, growth, ahead),
        group_seasons={
            name: (groups, _group_season(sales, expected, groups, half_window, ahead))
            for name, (groups, half_window) in groupings.items()
        },
    )


def _calendar_variance(calendar: Matrix, sales: Sales) -> Matrix:
    """Return the squared half-range of the calendar within a week either way, relative to it."""
    week = sales.week
    weekly = uniform_filter1d(calendar, week)
    swing = maximum_filter1d(weekly, 2 * week + 1) - minimum_filter1d(weekly, 2 * week + 1)
    swing *= min(7 / sales.period_days, 1)
    return np.asarray(np.minimum(swing / weekly / 2, 2) ** 2)


def _yearly_mean(sales: Sales, weekday: Matrix, growth: float) -> Matrix:
    """Return what each observed period would have sold at the line's mean of the year around it."""
    half = round(sales.year / 2)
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
        lag = round(years * (sales.year - 0.25 / sales.period_days))
        width = min(sales.periods, sales.periods + ahead - lag)
        if width > 0:
            for sums, part in zip(total, (sold, expected_sum), strict=True):
                sums[:, lag : lag + width] += EARLIER_YEAR_WEIGHT ** (years - 1) * part[:, :width]
    return np.where(total[1] > 0, ratio(total[0] + prior_units, total[1] + prior_units), np.nan)
