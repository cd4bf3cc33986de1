"""The two entry points of the automatic forecast: `fit` trains it and `predict` applies it."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from solvers.demand.auto.arrays import Index, Vector
from solvers.demand.auto.backtest import DEFAULT_BLEND, blend, choose_blend, make_holdout, score
from solvers.demand.auto.features import TRAINING_HORIZON, build_samples
from solvers.demand.auto.forecast import Backtest, Forecast
from solvers.demand.auto.origins import origins_at
from solvers.demand.auto.sales import YEAR_DAYS, Sales, blocks, prepare, steady_level
from solvers.demand.auto.seasons import Seasons, find_seasons
from solvers.demand.auto.trees import Trees, predict_with_trees, train
from solvers.demand.auto.variance import ErrorModel, calibrate
from solvers.demand.history import DemandHistory

TRAINING_SAMPLES = 150_000
SAMPLES_AT_ONCE = 200_000


@dataclass(frozen=True)
class Forecaster:
    """The trained model. It holds nothing about any one line, so lines may come and go."""

    trees: Trees = None
    blend_weights: Vector = field(default_factory=DEFAULT_BLEND.copy)
    """The weight of each smoothed level, and last of the trees, in the forecast."""
    spread: ErrorModel = field(default_factory=ErrorModel)
    backtest: Backtest | None = None
    """None when the history is too short to hold any sales out."""


def fit(history: DemandHistory, holidays: Collection[date] = ()) -> Forecaster:
    """Train a forecaster on the history. It stays usable for some weeks as the history grows."""
    if history.units.shape[1] < 2 or not (history.units > 0).any():
        return Forecaster()
    sales = prepare(history, blocks(history)[0])
    seasons = find_seasons(sales, 0, holidays)
    holdout = make_holdout(sales, seasons)
    if holdout is None:
        return Forecaster()
    backtest_trees, trees = _train_trees(sales, seasons, holdout.first_period)
    by_trees = predict_with_trees(backtest_trees, holdout.samples)
    blend_weights = choose_blend(holdout, by_trees)
    mean = blend(holdout.samples, by_trees, blend_weights)
    spread = calibrate(holdout.samples, mean, holdout.sold, holdout.periods_ahead)
    return Forecaster(trees, blend_weights, spread, score(sales, holdout, mean))


def predict(
    forecaster: Forecaster, history: DemandHistory, periods: int, holidays: Collection[date] = ()
) -> Forecast:
    """Forecast the `periods` periods that follow the history, from the plan date on."""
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
            _predict_block(
                forecast, rows, forecaster, sales, find_seasons(sales, periods, holidays)
            )
    return forecast


def _predict_block(
    forecast: Forecast, rows: Index, forecaster: Forecaster, sales: Sales, seasons: Seasons
) -> None:
    """Write the forecast of one block of lines into its `rows` of `forecast`."""
    lines, periods = len(rows), forecast.mean.shape[1]
    origins = origins_at(sales, seasons, np.arange(lines), np.full(lines, sales.periods))
    for first in range(0, lines * periods, SAMPLES_AT_ONCE):
        line, ahead = np.divmod(
            np.arange(first, min(first + SAMPLES_AT_ONCE, lines * periods)), periods
        )
        samples = build_samples(sales, seasons, origins, line, ahead)
        mean = blend(
            samples, predict_with_trees(forecaster.trees, samples), forecaster.blend_weights
        )
        forecast.mean[rows[line], ahead] = mean
        forecast.variance[rows[line], ahead] = forecaster.spread.variance(samples, mean)
    forecast.whole[rows] = sales.whole
    forecast.correlation[rows] = forecaster.spread.correlation(origins)
    # A standing order follows neither the season nor the noise of other lines.
    level = steady_level(sales)
    steady = ~np.isnan(level)
    forecast.mean[rows[steady]] = level[steady, None]
    forecast.variance[rows[steady]] = 0.0


def _train_trees(sales: Sales, seasons: Seasons, held_from: int) -> tuple[Trees, Trees]:
    """Train one model on the periods before `held_from`, for the backtest, and one on all."""
    random = np.random.default_rng(0)
    horizon = TRAINING_HORIZON[sales.period_days]
    # Recent periods are drawn more often, as are near horizons.
    age = (sales.periods - np.arange(sales.periods)) * sales.period_days / YEAR_DAYS
    chance = (sales.seen * 0.5**age * (np.cumsum(sales.units, axis=1) > 0)).ravel()
    count = min(TRAINING_SAMPLES, 3 * int(np.count_nonzero(chance)))
    marks = (np.arange(count) + 0.5) / count * chance.sum()
    line, target = np.divmod(np.searchsorted(np.cumsum(chance), marks), sales.periods)
    ahead = (horizon * random.random(count) ** 2).astype(np.int64)
    possible = target - ahead >= 1
    line, target, ahead = line[possible], target[possible], ahead[possible]
    if not len(line):
        return None, None
    origins = origins_at(sales, seasons, line, target - ahead)
    samples = build_samples(sales, seasons, origins, np.arange(len(line)), ahead)
    sold = sales.units[line, target]
    # Weighing by the line's size alone, not by the forecast's, keeps the mean unbiased.
    weight = samples.base * sales.pooling_weight[line, 0] ** 0.5
    used = samples.base > 1e-3 * sales.mean[line]
    early = train(samples, sold, weight, used & (target < held_from))
    # Trees that could not be backtested are not trusted.
    return (None, None) if early is None else (early, train(samples, sold, weight, used))
