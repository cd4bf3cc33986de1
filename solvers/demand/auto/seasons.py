"""All that moves demand without moving its level."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from solvers.demand.auto.arrays import Index, Vector, group_sum, ratio, window_sum
from solvers.demand.auto.calendar import EARLIER_YEAR_WEIGHT, RECURRING, calendar_index, surprises
from solvers.demand.auto.sales import YEAR_DAYS, Sales
from solvers.demand.auto.weekdays import weekday_index
from solvers.demand.history import Matrix

GROWING_WEEKS = 13
"""Growth is carried this far ahead, and no further."""


@dataclass(frozen=True)
class Seasons:
    """Factors on the level, for each past period and then the coming ones."""

    weekday: Matrix
    """For each line, up to one week ahead."""
    calendar: Vector
    past_calendar: Vector
    """As it turned out, with its surprises."""
    doubt: Vector
    """The calendar's relative variance, as a peak may come a week early or late."""
    trend: Vector
    """Without it, levels would lag behind the growth from year to year."""
    of_groups: list[tuple[Index, Matrix]]
    """Each line's group and each group's own yearly pattern: by category, SKU and line."""


def find_seasons(sales: Sales, ahead: int, holidays: Collection[date]) -> Seasons:
    growth, week = _growth(sales), sales.week
    usual = _yearly_mean(sales, weekday_index(sales, np.ones(sales.periods)), growth)
    calendar = calendar_index(sales, usual, ahead + 2 * week, holidays)
    surprise = surprises(sales, usual * calendar[: sales.periods])
    # Surprises will go on, so the levels keep their mean.
    past_calendar = calendar[: sales.periods] * surprise / np.minimum(surprise, 2).mean()
    expected = usual * past_calendar
    groupings = [
        (sales.groups["category"], week // 2),
        (sales.groups["sku"], 2 * week),
        (np.arange(len(usual)), week // 2),
    ]
    periods = np.minimum(np.arange(-sales.periods, ahead), GROWING_WEEKS * week)
    return Seasons(
        weekday=weekday_index(sales, past_calendar),
        calendar=calendar,
        past_calendar=past_calendar,
        doubt=_doubt(calendar, week),
        trend=np.exp(RECURRING * growth * periods),
        of_groups=[
            (groups, _group_season(sales, expected, groups, reach, ahead))
            for groups, reach in groupings
        ],
    )


def _doubt(calendar: Vector, week: int) -> Vector:
    weekly = uniform_filter1d(calendar, week)
    swing = maximum_filter1d(weekly, 2 * week + 1) - minimum_filter1d(weekly, 2 * week + 1)
    return np.asarray((swing / weekly / 2) ** 2)


def _growth(sales: Sales) -> float:
    """Per period, from lines seen in the same period of two years. Less on a short overlap."""
    year = round(YEAR_DAYS / 7) * sales.week
    both = (sales.seen[:, year:] & sales.seen[:, :-year]) * sales.voice
    now, then = (sales.units[:, year:] * both).sum(), (sales.units[:, :-year] * both).sum()
    overlap = max(sales.periods - year, 0) / sales.week
    return float(np.log(np.clip(ratio(now, then, 1.0), 0.5, 2)) / year * overlap / (overlap + 4))


def _yearly_mean(sales: Sales, weekday: Matrix, growth: float) -> Matrix:
    """What each seen period would have sold at the line's mean of the surrounding year."""
    half = round(YEAR_DAYS / 2 / sales.period_days)
    exposure = weekday[:, : sales.periods] * sales.seen
    mean = ratio(window_sum(sales.units, half, half - 1), window_sum(exposure, half, half - 1))
    # Near either end, half a window would mistake a season for the level.
    first = min(half, sales.periods - 1)
    centre = np.clip(np.arange(sales.periods), first, max(first, sales.periods - half))
    return mean[:, centre] * exposure * np.exp(growth * (np.arange(sales.periods) - centre))


def _group_season(sales: Sales, expected: Matrix, groups: Index, reach: int, ahead: int) -> Matrix:
    """How far each group sold above what was expected at this time of the years before."""
    sold, due = (
        window_sum(group_sum(units * sales.voice, groups), reach, reach)
        for units in (sales.units, expected)
    )
    cushion = due.mean(axis=1, keepdims=True) / 4
    total = np.zeros((2, len(sold), sales.periods + ahead))
    for years in (1, 2, 3):
        lag = round(years * 365 / sales.period_days)
        width = min(sales.periods, sales.periods + ahead - lag)
        if width > 0:
            for sums, part in zip(total, (sold, due), strict=True):
                sums[:, lag : lag + width] += EARLIER_YEAR_WEIGHT ** (years - 1) * part[:, :width]
    return np.where(total[1] > 0, ratio(total[0] + cushion, total[1] + cushion), np.nan)
