"""The two entry points of the automatic forecast: `fit` trains it and `predict` applies it."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from solvers.demand.auto.arrays import Index
from solvers.demand.auto.backtest import DEFAULT_BLEND, blend, choose_blend, make_holdout, score
from solvers.demand.auto.features import TRAINING_HORIZON, build_samples
from solvers.demand.auto.forecast import Backtest, Forecast
from solvers.demand.auto.origins import origins_at
from solvers.demand.auto.past_forecasts import Backtested
from solvers.demand.auto.sales import Sales, blocks, lift_does_harm, prepare, steady_level
from solvers.demand.auto.seasons import Seasons, find_seasons
from solvers.demand.auto.trees import Trees, predict_with_trees, predict_without_lift, train
from solvers.demand.auto.variance import ErrorModel, calibrate
from solvers.demand.history import DemandHistory, Matrix

TRAINING_SAMPLES = 150_000
SAMPLES_AT_ONCE = 200_000


@dataclass(frozen=True)
class Forecaster:
    """The trained model. It holds nothing about any one line, so lines may come and go."""

    trees: Trees = None
    blend_weights: Matrix = field(default_factory=lambda: np.tile(DEFAULT_BLEND, (2, 1)))
    """The weight of each smoothed level, and last of the trees: for other lines and slow ones."""
    spread: ErrorModel = field(default_factory=ErrorModel)
    backtest: Backtest | None = None
    """None when the history is too short to hold any sales out."""
    uses_lift: bool = True
    """False if the backtest did better without the lift learnt from the known values."""

    @property
    def shortage_factor(self) -> float:
        return self.backtest.shortage_factor if self.backtest else 1.0


def fit(
    history: DemandHistory,
    holidays: Collection[date] = (),
    tune: Callable[[Backtested], float] = lambda _: 1.0,
) -> Forecaster:
    """Train a forecaster on the history. It stays usable for some weeks as the history grows."""
    if history.units.shape[1] < 2 or not (history.units > 0).any():
        return Forecaster()
    rows = blocks(history)[0]
    uses_lift = not lift_does_harm(history, rows)
    sales = prepare(history, rows, 0, uses_lift)
    seasons = find_seasons(sales, 0, holidays)
    holdout = make_holdout(sales, seasons)
    if holdout is None:
        return Forecaster(uses_lift=uses_lift)
    backtest_trees, trees = _train_trees(sales, seasons, holdout.first_period)
    by_trees = predict_with_trees(backtest_trees, holdout.samples)
    blend_weights = choose_blend(holdout, by_trees)
    mean = blend(holdout.samples, by_trees, blend_weights) * holdout.samples.lift
    spread = calibrate(holdout.samples, mean, holdout.sold, holdout.periods_ahead)
    first = holdout.first_period
    factor = tune(Backtested(rows, sales, seasons, first, backtest_trees, blend_weights, spread))
    backtest = replace(score(sales, holdout, mean), shortage_factor=factor)
    return Forecaster(trees, blend_weights, spread, backtest, uses_lift)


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
        baseline=np.zeros((lines, periods)) if history.known else None,
    )
    if past and periods:
        for rows in blocks(history):
            sales = prepare(history, rows, periods, forecaster.uses_lift)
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
    # A standing order follows neither the season nor the noise of other lines.
    steady = steady_level(sales, seasons.calendar)
    for first in range(0, lines * periods, SAMPLES_AT_ONCE):
        line, ahead = np.divmod(
            np.arange(first, min(first + SAMPLES_AT_ONCE, lines * periods)), periods
        )
        samples = build_samples(sales, seasons, origins, line, ahead)
        by_trees = predict_with_trees(forecaster.trees, samples)
        is_steady, cells = ~np.isnan(steady[line]), (rows[line], ahead)
        blended = blend(samples, by_trees, forecaster.blend_weights)
        baseline = np.where(is_steady, steady[line], blended)
        forecast.mean[cells] = mean = baseline * samples.lift
        is_certain = is_steady & (samples.lift == 1)
        forecast.variance[cells] = forecaster.spread.variance(samples, mean) * ~is_certain
        if forecast.baseline is not None:
            plain = predict_without_lift(forecaster.trees, samples, by_trees)
            blended = blend(samples, plain, forecaster.blend_weights)
            forecast.baseline[cells] = np.where(is_steady, steady[line], blended)
    forecast.whole[rows] = sales.whole
    forecast.correlation[rows] = forecaster.spread.correlation(origins)


def _train_trees(sales: Sales, seasons: Seasons, held_from: int) -> tuple[Trees, Trees]:
    """Train one model on the periods before `held_from`, for the backtest, and one on all."""
    random = np.random.default_rng(0)
    horizon = TRAINING_HORIZON[sales.period_days]
    # Recent periods are drawn more often, as are near horizons.
    age = (sales.periods - np.arange(sales.periods)) / sales.year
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
    weight = samples.base * samples.lift * sales.pooling_weight[line, 0] ** 0.5
    used = samples.base > 1e-3 * sales.mean[line]
    early = train(samples, sold, weight, used & (target < held_from))
    # Trees that could not be backtested are not trusted.
    return (None, None) if early is None else (early, train(samples, sold, weight, used))
