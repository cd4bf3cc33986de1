"""Fitting on a history, and forecasting from it or from a later one."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from solvers.demand.auto.arrays import Index, Vector
from solvers.demand.auto.backtest import EVEN_BLEND, blend, choose_blend, held_out, score
from solvers.demand.auto.cases import LEARNT_PERIODS, cases_from
from solvers.demand.auto.forecast import Backtest, Forecast
from solvers.demand.auto.origins import origins_at
from solvers.demand.auto.sales import YEAR_DAYS, Sales, blocks, prepare, steady_level
from solvers.demand.auto.seasons import Seasons, find_seasons
from solvers.demand.auto.spread import Spread, calibrate
from solvers.demand.auto.trees import Trees, corrected, grow
from solvers.demand.history import DemandHistory

TRAINING_CASES = 150_000
CASES_AT_ONCE = 200_000


@dataclass(frozen=True)
class Forecaster:
    """What was learnt. It holds nothing of any one line, so lines may come and go."""

    trees: Trees = None
    shares: Vector = field(default_factory=EVEN_BLEND.copy)
    """Of each method in the blend."""
    spread: Spread = field(default_factory=Spread)
    backtest: Backtest | None = None
    """None when the history is too short to hold any sales out."""


def fit(history: DemandHistory, holidays: Collection[date] = ()) -> Forecaster:
    """Learns from the history. The result serves for some weeks of later histories too."""
    if history.units.shape[1] < 2 or not (history.units > 0).any():
        return Forecaster()
    sales = prepare(history, blocks(history)[0])
    seasons = find_seasons(sales, 0, holidays)
    trial = held_out(sales, seasons)
    if trial is None:
        return Forecaster()
    early_trees, trees = _grow_trees(sales, seasons, trial.first_period)
    by_trees = corrected(early_trees, trial.cases)
    shares = choose_blend(trial, by_trees)
    mean = blend(trial.cases, by_trees, shares)
    spread = calibrate(trial.cases, mean, trial.sold, trial.periods_ahead)
    return Forecaster(trees, shares, spread, score(sales, trial, mean))


def predict(
    forecaster: Forecaster, history: DemandHistory, periods: int, holidays: Collection[date] = ()
) -> Forecast:
    """Forecasts the `periods` that follow the history, the first being the plan date's."""
    lines, past = history.units.shape
    forecast = Forecast(
        mean=np.zeros((lines, periods)),
        variance=np.zeros((lines, periods)),
        correlation=np.zeros(lines),
        persistence=np.full(lines, forecaster.spread.persistence),
        whole=np.ones(lines, dtype=bool),
    )
    if past and periods:
        for rows in blocks(history):
            sales = prepare(history, rows)
            _fill(forecast, rows, forecaster, sales, find_seasons(sales, periods, holidays))
    return forecast


def _fill(
    forecast: Forecast, rows: Index, forecaster: Forecaster, sales: Sales, seasons: Seasons
) -> None:
    lines, periods = len(rows), forecast.mean.shape[1]
    origins = origins_at(sales, seasons, np.arange(lines), np.full(lines, sales.periods))
    for first in range(0, lines * periods, CASES_AT_ONCE):
        line, ahead = np.divmod(
            np.arange(first, min(first + CASES_AT_ONCE, lines * periods)), periods
        )
        cases = cases_from(sales, seasons, origins, line, ahead)
        mean = blend(cases, corrected(forecaster.trees, cases), forecaster.shares)
        forecast.mean[rows[line], ahead] = mean
        forecast.variance[rows[line], ahead] = forecaster.spread.variance(cases, mean)
    forecast.whole[rows] = sales.whole
    forecast.correlation[rows] = forecaster.spread.correlation(origins)
    # A standing order follows neither the season nor the noise of other lines.
    level = steady_level(sales)
    steady = ~np.isnan(level)
    forecast.mean[rows[steady]] = level[steady, None]
    forecast.variance[rows[steady]] = 0.0


def _grow_trees(sales: Sales, seasons: Seasons, held_from: int) -> tuple[Trees, Trees]:
    """Trees that have not seen the held-out periods, and trees that have."""
    random = np.random.default_rng(0)
    reach = LEARNT_PERIODS[sales.period_days]
    # Recent periods are drawn more often, as are near horizons.
    age = (sales.periods - np.arange(sales.periods)) * sales.period_days / YEAR_DAYS
    chance = (sales.seen * 0.5**age * (np.cumsum(sales.units, axis=1) > 0)).ravel()
    count = min(TRAINING_CASES, 3 * int(np.count_nonzero(chance)))
    marks = (np.arange(count) + 0.5) / count * chance.sum()
    line, target = np.divmod(np.searchsorted(np.cumsum(chance), marks), sales.periods)
    ahead = (reach * random.random(count) ** 2).astype(np.int64)
    possible = target - ahead >= 1
    line, target, ahead = line[possible], target[possible], ahead[possible]
    if not len(line):
        return None, None
    origins = origins_at(sales, seasons, line, target - ahead)
    cases = cases_from(sales, seasons, origins, np.arange(len(line)), ahead)
    sold = sales.units[line, target]
    # Weighing by the line's size alone, not by the forecast's, keeps the mean unbiased.
    weight = cases.base * sales.voice[line, 0] ** 0.5
    used = cases.base > 1e-3 * sales.mean[line]
    early = grow(cases, sold, weight, used & (target < held_from))
    # Trees that could not be tried are not trusted.
    return (None, None) if early is None else (early, grow(cases, sold, weight, used))
