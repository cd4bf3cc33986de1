"""Builds the samples that the model trains on and predicts, with their named features."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solvers.demand.auto.arrays import Index, Mask, Vector, group_sum, ratio
from solvers.demand.auto.origins import Origins
from solvers.demand.auto.sales import Sales
from solvers.demand.auto.seasons import Seasons
from solvers.demand.auto.seasons.own import OUT_OF_SEASON
from solvers.demand.history import Matrix
from solvers.demand.months import MONTH

TRAINING_HORIZON = {1: 28, 7: 8, MONTH: 4}
"""How many periods ahead the trees are trained, keyed by the period's length in days.

They treat any later period as the last of these.
"""


@dataclass(frozen=True)
class Samples:
    """Forecasts to make. A sample is one line's demand in one period, seen from one origin."""

    origins: Origins
    origin: Index
    """Each sample's row in `origins`, shape (samples,)."""
    ahead: Index
    """The periods from the origin to the target, from 0, shape (samples,)."""
    whole: Mask
    """Whether each origin's line sells in whole units, shape (origins,)."""
    error_ratios: Matrix
    """`Origins.error_ratios` with only the target's weekday kept, shape (samples, 3)."""
    calendar_variance: Vector
    """The relative variance of the target period's calendar factor, shape (samples,)."""
    lift: Vector
    """The learnt lift of the known values in the target period, shape (samples,)."""
    smoothed: Matrix
    """The baseline in units from each smoothed level, shape (samples, levels)."""
    base: Vector
    """The baseline in units that the trees correct, shape (samples,)."""
    feature_names: list[str]
    features: NDArray[np.float32]
    """The inputs of the trees, shape (samples, features)."""


def build_samples(
    sales: Sales, seasons: Seasons, origins: Origins, origin: Index, ahead: Index
) -> Samples:
    """Build one sample for each pair of `origin` (a row of `origins`) and periods `ahead`."""
    line, start, scale = origins.line[origin], origins.period[origin], origins.scale[origin]
    target, day = start + ahead, ahead % sales.week
    weekday, calendar = seasons.weekday[line, start + day], seasons.calendar[line, target]
    season = weekday * calendar * seasons.trend[line, target]
    season *= calendar > OUT_OF_SEASON
    columns = {
        "periods_ahead": np.minimum(ahead, TRAINING_HORIZON[sales.period_days] - 1),
        "weekday_index": weekday,
        "calendar_index": calendar,
        "own_calendar_effect": origins.calendar_sensitivity[origin] * np.log(calendar),
        "same_weekday_lately": ratio(
            _same_weekday_mean(sales, seasons, line, start + day), scale * weekday
        ),
    }
    lately = np.maximum(start - np.array([[1], [2], [4]]) * sales.week, 0)
    for name, (groups, index) in seasons.group_seasons.items():
        then = index[groups[line], target]
        columns[f"{name}_season"] = then
        columns[f"{name}_season_change"] = ratio(
            then, index[groups[line], lately].mean(axis=0), np.nan
        )
    columns |= _lift_features(sales, line, target)
    columns |= {name: values[origin] for name, values in origins.features.items()}
    features = np.column_stack(list(columns.values()))
    return Samples(
        origins,
        origin,
        ahead,
        whole=sales.whole[origins.line],
        error_ratios=np.column_stack(
            [origins.error_ratios[origin, :2], origins.error_ratios[origin, 2 + day]]
        ),
        calendar_variance=seasons.calendar_variance[line, target],
        lift=sales.lift_at(line, target),
        smoothed=origins.levels[origin] * season[:, None],
        base=scale * season,
        feature_names=list(columns),
        features=np.clip(features, -1e30, 1e30).astype(np.float32),
    )


def _lift_features(sales: Sales, line: Index, target: Index) -> dict[str, Vector]:
    """Describe the lift in the target period, in the week before it, and of the line's rivals.

    Rivals are the other lines of its category at its location. Where the planner has stated the
    lift, the trees are to give a plain period, which that then multiplies.
    """
    if sales.lift is None:
        return {}
    factor, weight = sales.lift.factor, sales.mean[:, None]
    shelf = sales.groups["category"] * len(factor) + sales.groups["location"]
    shelf = np.unique(shelf, return_inverse=True)[1]
    own, size = factor[line, target], sales.mean[line]
    rivals = ratio(
        group_sum(factor * weight, shelf)[shelf[line], target] - own * size,
        group_sum(weight, shelf)[shelf[line], 0] - size - 1e-9,
        1.0,
    )
    return {
        "lift": np.where(sales.lift.stated[line, target], 1.0, own),
        "lift_week_before": factor[line, np.maximum(target - sales.week, 0)],
        "rivals_lift": rivals.round(3),
    }


def _same_weekday_mean(sales: Sales, seasons: Seasons, line: Index, period: Index) -> Vector:
    """Return mean sales on the same weekday of the last three weeks, net of the calendar.

    This shows a new weekday pattern before the weekday index does.
    """
    earlier = period - np.array([[1], [2], [3]]) * sales.week
    cells = (line, np.maximum(earlier, 0))
    seen = sales.seen[cells] & (earlier >= 0)
    sold, exposure = sales.units[cells] * seen, seasons.past_calendar[cells] * seen
    return ratio(sold.sum(axis=0), exposure.sum(axis=0), np.nan)
