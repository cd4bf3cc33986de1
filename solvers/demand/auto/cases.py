"""Periods to forecast, each from one origin, with all that the methods need."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solvers.demand.auto.arrays import Index, Mask, Vector, ratio
from solvers.demand.auto.origins import Origins
from solvers.demand.auto.sales import Sales
from solvers.demand.auto.seasons import Seasons
from solvers.demand.history import Matrix

LEARNT_PERIODS = {1: 28, 7: 8}
"""How far ahead the trees learn, by the period's days. They treat later periods as the last."""


@dataclass(frozen=True)
class Cases:
    origins: Origins
    origin: Index
    ahead: Index
    whole: Mask
    """Whether each origin's line sells in whole units."""
    roughness: Matrix
    doubt: Vector
    smoothed: Matrix
    """The forecast of each smoothed level."""
    base: Vector
    """The forecast that the trees correct."""
    features: NDArray[np.float32]


def cases_from(
    sales: Sales, seasons: Seasons, origins: Origins, origin: Index, ahead: Index
) -> Cases:
    line, start, scale = origins.line[origin], origins.period[origin], origins.scale[origin]
    target, day = start + ahead, ahead % sales.week
    weekday, calendar = seasons.weekday[line, start + day], seasons.calendar[target]
    season = weekday * calendar * seasons.trend[target]
    columns = [
        np.minimum(ahead, LEARNT_PERIODS[sales.period_days] - 1),
        weekday,
        calendar,
        origins.response[origin] * np.log(calendar),
        ratio(_like_periods(sales, seasons, line, start + day), scale * weekday),
    ]
    lately = np.maximum(start - np.array([[1], [2], [4]]) * sales.week, 0)
    for groups, index in seasons.of_groups:
        then = index[groups[line], target]
        columns += [then, ratio(then, index[groups[line], lately].mean(axis=0), np.nan)]
    features = np.column_stack([*columns, origins.traits[origin]])
    return Cases(
        origins,
        origin,
        ahead,
        whole=sales.whole[origins.line],
        roughness=np.column_stack(
            [origins.roughness[origin, :2], origins.roughness[origin, 2 + day]]
        ),
        doubt=seasons.doubt[target],
        smoothed=origins.levels[origin] * season[:, None],
        base=scale * season,
        features=np.clip(features, -1e30, 1e30).astype(np.float32),
    )


def _like_periods(sales: Sales, seasons: Seasons, line: Index, period: Index) -> Vector:
    """The mean of the same weekday in the last three weeks, which shows a new pattern early."""
    earlier = period - np.array([[1], [2], [3]]) * sales.week
    cells = (line, np.maximum(earlier, 0))
    seen = sales.seen[cells] & (earlier >= 0)
    sold, exposure = sales.units[cells] * seen, seasons.past_calendar[cells[1]] * seen
    return ratio(sold.sum(axis=0), exposure.sum(axis=0), np.nan)
