"""Equally likely paths of demand, drawn from a forecast.

Each period's values are the even slices of its distribution, so its mean and spread carry almost
no sampling error. A Gaussian copula deals them to the paths. The deal is fixed, so a line's paths
depend on its own forecast alone.
"""

from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainc, gammaincinv, ndtri

from solvers.demand.auto.arrays import Mask, Vector, ratio
from solvers.demand.auto.forecast import MOST_COUNTED, Forecast, negative_binomial
from solvers.demand.history import Matrix

PATHS = 512
MIDDLES = (np.arange(PATHS) + 0.5) / PATHS
VARIATIONS = np.geomspace(1e-3, 20, 400)
"""The ratios of deviation to mean for which gamma slices are kept."""
BATCH_PERIODS = 16
GOLDEN = (5**0.5 - 1) / 2


def demand_paths(forecast: Forecast, periods: int) -> NDArray[np.float64]:
    """Demand by period, line and path."""
    counted = forecast.counted()
    paths = np.empty((periods, len(forecast.mean), PATHS))
    for period in range(periods):
        mean, variance = forecast.mean[:, period], forecast.variance[:, period]
        paths[period] = _slices(mean, variance, counted[:, period], forecast.whole, period)
    correlation = np.round(_copula_correlation(paths, forecast.correlation) * 40) / 40
    kinds = np.column_stack([correlation, np.round(forecast.persistence, 2)])
    distinct, kind = np.unique(kinds, axis=0, return_inverse=True)
    batches = -(-periods // BATCH_PERIODS)
    ranks = np.stack([path_ranks(*map(float, row), batches)[:periods] for row in distinct], axis=1)
    return np.take_along_axis(paths, ranks[:, kind], axis=2)


def _slices(mean: Vector, variance: Vector, counted: Mask, whole: Mask, period: int) -> Matrix:
    """One period's demand of each line, from its lowest path to its highest."""
    variation = ratio(np.sqrt(variance), mean)
    nearest = np.searchsorted(np.sqrt(VARIATIONS[1:] * VARIATIONS[:-1]), variation)
    slices = mean[:, None] * _gamma_slices()[nearest]
    slices[variance == 0] = mean[variance == 0, None]
    # Rounding the running sum gives whole units and keeps the mean.
    rounded = whole & ~counted & (variance > 0) & (mean < MOST_COUNTED)
    slices[rounded] = np.diff(np.round(np.cumsum(slices[rounded], axis=1)), axis=1, prepend=0)
    if counted.any():
        slices[counted] = _count_slices(mean[counted], variance[counted], period)
    return slices


@cache
def _gamma_slices() -> Matrix:
    """The mean within each slice of a gamma whose own mean is 1."""
    shape = 1 / VARIATIONS[:, None] ** 2
    edges = gammaincinv(shape, np.linspace(0, 1, PATHS + 1))
    return np.asarray(np.diff(gammainc(shape + 1, edges), axis=1) * PATHS)


def _count_slices(mean: Vector, variance: Vector, period: int) -> Matrix:
    size, chance = (values[:, None] for values in negative_binomial(mean, variance))
    count = np.arange(MOST_COUNTED)
    steps = np.hstack([chance**size, (size + count) / (count + 1) * (1 - chance)])
    # Rounding each period another way keeps the mean of a line that sells on only a path or two.
    within = np.cumsum(np.cumprod(steps, axis=1), axis=1) * PATHS + (0.5 + period * GOLDEN) % 1
    paths_within = np.minimum(within.astype(np.int64), PATHS)
    # Demand rises by one at each path that a count's cumulative probability reaches.
    cells = paths_within + np.arange(len(mean))[:, None] * (PATHS + 1)
    rises = np.bincount(cells.ravel(), minlength=len(mean) * (PATHS + 1))
    return np.cumsum(rises.reshape(-1, PATHS + 1)[:, :PATHS], axis=1, dtype=float)


def _copula_correlation(slices: NDArray[np.float64], wanted: Vector) -> Vector:
    """Lumpy demand correlates less than the normal scores behind it, so those need more."""
    early = slices[:7]
    linear = (np.einsum("tlp,p->tl", early, ndtri(MIDDLES)) / PATHS) ** 2
    kept = np.clip(ratio(linear.sum(axis=0), early.var(axis=2).sum(axis=0), 1.0), 0.05, 1)
    # The root of: wanted = kept * needed + (1 - kept) * needed².
    return np.minimum(2 * wanted / (kept + np.sqrt(kept**2 + 4 * (1 - kept) * wanted)), 0.95)


@lru_cache(maxsize=256)
def path_ranks(correlation: float, persistence: float, batches: int) -> NDArray[np.int16]:
    """The slice that each path takes in each period: a drifting level plus noise."""
    shocks = np.concatenate([_shocks(batch) for batch in range(batches)])
    level, noise = shocks[::2].copy(), shocks[1::2]
    for period in range(1, len(level)):
        level[period] = (
            persistence * level[period - 1] + (1 - persistence**2) ** 0.5 * level[period]
        )
    share = min(correlation / max(persistence, 0.01), 1.0)
    scores = share**0.5 * level + (1 - share) ** 0.5 * noise
    return np.asarray(scores.argsort(axis=1).argsort(axis=1).astype(np.int16))


@cache
def _shocks(batch: int) -> Matrix:
    """Two rows of evenly spread normal scores for each period of a batch."""
    from scipy.stats import qmc  # slow to import, and ordering for cover does without it

    random = np.random.default_rng(batch)
    points = qmc.Sobol(2 * BATCH_PERIODS, rng=random).random(PATHS)
    return np.asarray(ndtri(random.permutation(points).T.clip(1e-9, 1 - 1e-9)))
