"""The rolling backtest: the latest periods, forecast from each of the mornings among them."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from solvers.demand.auto.arrays import Vector, ratio
from solvers.demand.auto.cases import Cases, cases_from
from solvers.demand.auto.forecast import Accuracy, Backtest
from solvers.demand.auto.origins import Origins, origins_at
from solvers.demand.auto.sales import Sales
from solvers.demand.auto.seasons import Seasons
from solvers.demand.history import DemandHistory
from solvers.demand.recent_average import recent_average

HELD_OUT = {1: 91, 7: 52}
PERIODS_AHEAD = {1: 14, 7: 4}
"""Both in periods, by the period's days."""
MOST_MORNINGS = 26
MOST_CASES = 80_000
EVEN_BLEND = np.array([0, 0.1, 0.1, 0.1, 0.1, 0.1, 0.5])
"""The shares of the smoothed levels and of the trees before any backtest."""


@dataclass(frozen=True)
class Trial:
    first_period: int
    periods_ahead: int
    cases: Cases
    sold: Vector


def held_out(sales: Sales, seasons: Seasons) -> Trial | None:
    """The cases of the latest third of the history, or less. None if nothing sold in them."""
    # A history may start, or end, with periods in which nothing was seen.
    covered = np.flatnonzero(sales.seen.any(axis=0))
    if len(covered) < 2:
        return None
    held = covered[-np.clip(len(covered) // 3, 1, HELD_OUT[sales.period_days]) :]
    reach = PERIODS_AHEAD[sales.period_days]
    mornings = held[:: -(-len(held) // MOST_MORNINGS)]
    line, morning = np.nonzero(np.cumsum(sales.units, axis=1)[:, mornings - 1] > 0)
    if not len(line):
        return None
    drawn = np.sort(np.random.default_rng(0).permutation(len(line))[: MOST_CASES // reach])
    origins = origins_at(sales, seasons, line[drawn], mornings[morning[drawn]])
    seen = np.pad(sales.seen, ((0, 0), (0, reach)))
    origin, ahead = np.nonzero(
        seen[origins.line[:, None], origins.period[:, None] + np.arange(reach)]
    )
    sold = sales.units[origins.line[origin], origins.period[origin] + ahead]
    if not sold.any():
        return None
    return Trial(int(held[0]), reach, cases_from(sales, seasons, origins, origin, ahead), sold)


def blend(cases: Cases, by_trees: Vector, shares: Vector) -> Vector:
    return np.asarray((np.column_stack([cases.smoothed, by_trees]) * shares).sum(axis=1))


def choose_blend(trial: Trial, by_trees: Vector) -> Vector:
    """The shares, adding up to 1, that would have erred least, kept near even on thin evidence."""
    cases = trial.cases
    errors = np.column_stack([cases.smoothed, by_trees]) - trial.sold[:, None]
    # Dividing by the line's usual error makes squared errors count as absolute ones would.
    even = (errors * EVEN_BLEND).sum(axis=1)
    line = cases.origins.line[cases.origin]
    usual = np.sqrt(ratio(np.bincount(line, even**2), np.bincount(line)))[line]
    weight = ratio(1.0, usual * (1 + cases.ahead) ** 0.5)
    size = (weight * even**2).sum()
    if size == 0:
        return EVEN_BLEND
    gram = np.einsum("ni,nj->ij", errors * weight[:, None], errors) / size
    pull = 0.01 + 5 / len(cases.origins.line)
    # A heavy penalty on the sum's distance from 1 stands for that constraint.
    factor = np.linalg.cholesky(gram + pull * np.eye(len(gram)) + 1e3)
    shares, _ = nnls(factor.T, np.linalg.solve(factor, pull * EVEN_BLEND + 1e3))
    return np.asarray(shares / shares.sum())


def score(sales: Sales, trial: Trial, mean: Vector) -> Backtest:
    def accuracy(forecast: Vector) -> Accuracy:
        errors, sold = forecast - trial.sold, trial.sold.sum()
        return Accuracy(float(np.abs(errors).sum() / sold), float(errors.sum() / sold))

    return Backtest(
        auto=accuracy(mean),
        recent_average=accuracy(_by_recent_average(sales, trial.cases.origins)[trial.cases.origin]),
        periods=sales.periods - trial.first_period,
        periods_ahead=int(trial.cases.ahead.max()) + 1,
    )


def _by_recent_average(sales: Sales, origins: Origins) -> Vector:
    units = np.where(sales.seen, sales.units, np.nan)
    forecast = np.zeros(len(origins.line))
    for morning in np.unique(origins.period):
        today = origins.period == morning
        rows = origins.line[today]
        known = DemandHistory(
            sales.lines[rows], sales.start, sales.period_days, units[rows, :morning]
        )
        forecast[today] = recent_average(known).per_period
    return forecast
