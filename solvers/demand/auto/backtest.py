"""The rolling-origin backtest, which chooses the blend of forecasts and measures its accuracy."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import nnls

from solvers.demand.auto.arrays import Index, Mask, Vector, ratio
from solvers.demand.auto.features import Samples, build_samples
from solvers.demand.auto.forecast import Accuracy, Backtest
from solvers.demand.auto.lift import learn_lift
from solvers.demand.auto.origins import Origins, origins_at
from solvers.demand.auto.sales import Sales
from solvers.demand.auto.seasons import Seasons
from solvers.demand.history import PERIOD_NAMES, DemandHistory, Matrix
from solvers.demand.months import MONTH
from solvers.demand.recent_average import recent_average

HOLDOUT_PERIODS = {1: 91, 7: 52, MONTH: 12}
"""The most periods to hold out, keyed by the period's length in days."""
PERIODS_AHEAD = {1: 14, 7: 4, MONTH: 3}
"""How many periods each origin forecasts, keyed by the period's length in days."""
MAX_ORIGIN_PERIODS = 26
MAX_SAMPLES = 80_000
DEFAULT_BLEND = np.array([0, 0.1, 0.1, 0.1, 0.1, 0.1, 0.5])
"""The weights of the six smoothed levels and of the trees before any backtest."""


@dataclass(frozen=True)
class Holdout:
    """The held-out end of the history: what to forecast in it, and what was really sold."""

    first_period: int
    periods_ahead: int
    samples: Samples
    sold: Vector
    """The units sold in each sample's target period, shape (samples,)."""


def make_holdout(sales: Sales, seasons: Seasons) -> Holdout | None:
    """Hold out up to the latest third of the history. Return None if it has no sales to test on."""
    # A history may start, or end, with periods in which nothing was seen.
    covered = np.flatnonzero(sales.seen.any(axis=0))
    if len(covered) < 2:
        return None
    held = covered[-np.clip(len(covered) // 3, 1, HOLDOUT_PERIODS[sales.period_days]) :]
    horizon = PERIODS_AHEAD[sales.period_days]
    origin_periods = held[:: -(-len(held) // MAX_ORIGIN_PERIODS)]
    line, origin_period = np.nonzero(np.cumsum(sales.units, axis=1)[:, origin_periods - 1] > 0)
    if not len(line):
        return None
    drawn = np.sort(np.random.default_rng(0).permutation(len(line))[: MAX_SAMPLES // horizon])
    origins = origins_at(sales, seasons, line[drawn], origin_periods[origin_period[drawn]])
    seen = np.pad(sales.seen, ((0, 0), (0, horizon)))
    origin, ahead = np.nonzero(
        seen[origins.line[:, None], origins.period[:, None] + np.arange(horizon)]
    )
    cells = origins.line[origin], origins.period[origin] + ahead
    sold = sales.units[cells] * sales.lift_at(*cells)
    if not sold.any():
        return None
    samples = build_samples(sales, seasons, origins, origin, ahead)
    samples = replace(samples, lift=_lift_before(sales, int(held[0]), cells))
    return Holdout(int(held[0]), horizon, samples, sold)


def _lift_before(sales: Sales, first: int, cells: tuple[Index, Index]) -> Vector:
    """Return the lift as learnt before period `first`, if a third of the evidence lies there.

    One learnt from the holdout too would make promotions seem surer than they are.
    """
    known, lift = sales.known, sales.lift
    if not (known and lift) or lift.stated.any():
        return sales.lift_at(*cells)
    if 3 * lift.affected[:, :first].sum() <= lift.affected.sum():
        return sales.lift_at(*cells)
    sold, seen = (sales.units * lift.factor)[:, :first], sales.seen[:, :first]
    early = learn_lift(known, sold, seen, sales.hierarchy[:2], sales.week, sales.periods - first)
    return early.factor[cells]


def is_slow(samples: Samples) -> Mask:
    """Mark the samples whose line has mostly periods without a sale."""
    return np.asarray(samples.origins.features["share_with_sales"][samples.origin] < 0.5)


def blend(samples: Samples, by_trees: Vector, blend_weights: Matrix) -> Vector:
    """Return the baseline, blended from the smoothed levels and the trees, shape (samples,)."""
    weights = blend_weights[is_slow(samples).astype(np.int64)]
    return np.asarray((np.column_stack([samples.smoothed, by_trees]) * weights).sum(axis=1))


def choose_blend(holdout: Holdout, by_trees: Vector) -> Matrix:
    """Return the blend weights that minimise the error on the holdout, shape (2, forecasts).

    The second row is for slow lines, whose errors would count for nothing beside the others'.
    """
    samples = holdout.samples
    errors = np.column_stack([samples.smoothed, by_trees]) * samples.lift[:, None]
    errors -= holdout.sold[:, None]
    # Dividing by the line's usual error makes squared errors count as absolute ones would.
    default_error = (errors * DEFAULT_BLEND).sum(axis=1)
    line = samples.origins.line[samples.origin]
    usual = np.sqrt(ratio(np.bincount(line, default_error**2), np.bincount(line)))[line]
    weight = ratio(1.0, usual * (1 + samples.ahead) ** 0.5)
    slow = is_slow(samples)
    return np.array(
        [
            _best_blend(errors[own], weight[own], len(np.unique(samples.origin[own])))
            for own in (~slow, slow)
        ]
    )


def _best_blend(errors: Matrix, weight: Vector, origins: int) -> Vector:
    """The weights sum to 1. The fewer the origins, the nearer they stay to `DEFAULT_BLEND`."""
    size = (weight * (errors * DEFAULT_BLEND).sum(axis=1) ** 2).sum()
    if size == 0:
        return DEFAULT_BLEND
    gram = np.einsum("ni,nj->ij", errors * weight[:, None], errors) / size
    penalty = 0.01 + 5 / origins
    # A heavy penalty on the sum's distance from 1 stands for that constraint.
    factor = np.linalg.cholesky(gram + penalty * np.eye(len(gram)) + 1e3)
    blend_weights, _ = nnls(factor.T, np.linalg.solve(factor, penalty * DEFAULT_BLEND + 1e3))
    return np.asarray(blend_weights / blend_weights.sum())


def score(sales: Sales, holdout: Holdout, mean: Vector) -> Backtest:
    """Measure the forecast `mean`, and the recent average as a baseline, on the holdout."""

    def accuracy(forecast: Vector) -> Accuracy:
        errors, sold = forecast - holdout.sold, holdout.sold.sum()
        return Accuracy(float(np.abs(errors).sum() / sold), float(errors.sum() / sold))

    return Backtest(
        auto=accuracy(mean),
        recent_average=accuracy(
            _by_recent_average(sales, holdout.samples.origins)[holdout.samples.origin]
        ),
        periods=sales.periods - holdout.first_period,
        periods_ahead=int(holdout.samples.ahead.max()) + 1,
        period=PERIOD_NAMES[sales.period_days],
    )


def _by_recent_average(sales: Sales, origins: Origins) -> Vector:
    """Return what the recent average would have forecast at each origin, shape (origins,)."""
    units = np.where(sales.seen, sales.units, np.nan)
    if sales.lift:
        units *= sales.lift.factor[:, : sales.periods]
    forecast = np.zeros(len(origins.line))
    for origin_period in np.unique(origins.period):
        today = origins.period == origin_period
        rows = origins.line[today]
        known = DemandHistory(
            sales.lines[rows], sales.start, sales.period_days, units[rows, :origin_period]
        )
        forecast[today] = recent_average(known).per_period
    return forecast
