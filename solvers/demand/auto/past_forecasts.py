"""The forecasts of every morning of the holdout, for replaying orders on a sample of lines."""

from dataclasses import dataclass

import numpy as np

from solvers.demand.auto.arrays import Index, Mask, Vector, ratio
from solvers.demand.auto.backtest import blend
from solvers.demand.auto.features import build_samples
from solvers.demand.auto.origins import origins_at
from solvers.demand.auto.sales import Sales
from solvers.demand.auto.seasons import Seasons
from solvers.demand.auto.trees import Trees, predict_with_trees
from solvers.demand.auto.variance import ErrorModel
from solvers.demand.history import Matrix

MOST_SAMPLES = 45_000
LEAST_LINES = 30
LEAST_ROUNDS = 8
"""A replay must last this many times as long as one forecast reaches."""


@dataclass(frozen=True)
class PastForecasts:
    rows: Index
    """The history's lines that were drawn."""
    weight: Vector
    """How many lines each stands for."""
    whole: Mask
    sold: Matrix
    """Shape (lines, periods), with NaN where demand was not seen."""
    mean: Matrix
    """Shape (lines, mornings, periods ahead). So has `variance`, which is the one for cost."""
    variance: Matrix
    correlation: Matrix
    """Shape (lines, mornings)."""
    persistence: float


@dataclass(frozen=True)
class Backtested:
    """The model as it was before the holdout's `first` period, and the block that it knows."""

    rows: Index
    sales: Sales
    seasons: Seasons
    first: int
    trees: Trees
    blend_weights: Matrix
    spread: ErrorModel

    def past_forecasts(self, every: int, ahead: int) -> PastForecasts | None:
        """Forecast `ahead` periods, `every` so many. Return None if that would show too little."""
        sales, spread = self.sales, self.spread
        mornings = np.arange(self.first, sales.periods - ahead + 1, every)
        if self.trees is None or len(mornings) * every < LEAST_ROUNDS * ahead:
            return None
        count = MOST_SAMPLES // (len(mornings) * ahead)
        if count < min(LEAST_LINES, len(self.rows)):
            return None
        lines, weight = _drawn_by_size(sales.mean, count)
        line, period = (each.ravel() for each in np.meshgrid(lines, mornings, indexing="ij"))
        origins = origins_at(sales, self.seasons, line, period)
        origin, step = np.divmod(np.arange(len(line) * ahead), ahead)
        samples = build_samples(sales, self.seasons, origins, origin, step)
        by_trees = predict_with_trees(self.trees, samples)
        mean = blend(samples, by_trees, self.blend_weights) * samples.lift
        cells = lines[:, None], np.arange(self.first, mornings[-1] + every)
        sold = sales.units[cells] * (sales.lift.factor[cells] if sales.lift else 1)
        shape = len(lines), len(mornings), ahead
        return PastForecasts(
            self.rows[lines],
            weight,
            sales.whole[lines],
            np.where(sales.seen[cells], sold, np.nan),
            mean.reshape(shape),
            (spread.variance(samples, mean) * spread.narrowing).reshape(shape),
            spread.correlation(origins).reshape(shape[:2]),
            spread.persistence,
        )


def _drawn_by_size(mean: Vector, count: int) -> tuple[Index, Vector]:
    """Draw about `count` lines, the larger more surely, and give each one's weight."""
    size = mean**0.75
    chance = (
        np.minimum(ratio(count * size, size.sum()), 1) if count < len(mean) else 1.0 * (mean > 0)
    )
    order = np.argsort(size, kind="stable")
    drawn = np.sort(order[np.diff(np.floor(np.cumsum(chance[order]) + 0.5), prepend=0) > 0])
    return drawn, 1 / chance[drawn]
