"""The size and correlation of errors, learnt from those of the backtest."""

from dataclasses import dataclass, field, replace

import numpy as np

from solvers.demand.auto.arrays import Index, Vector, ratio, ridge
from solvers.demand.auto.cases import Cases
from solvers.demand.auto.origins import FAST, SLOW, Origins
from solvers.demand.auto.tails import Tails
from solvers.demand.history import Matrix

PRIOR = np.array([0.0, 0.0, 0.0, 0.1, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0])
"""The slopes of `_terms` before any backtest: errors grow with distance and with a short past."""
PRIOR_CASES = 50
MOST_CORRELATION = 0.9
TAIL_PERIODS = 3
"""A short lead time and one more period: where the tail of demand matters most."""


@dataclass(frozen=True)
class Spread:
    slopes: Vector = field(default_factory=PRIOR.copy)
    """Of the log of the variance, over that which the line's own past errors suggest."""
    correlation_by_noise: tuple[Vector, Vector] = field(
        default_factory=lambda: (np.zeros(1), np.array([0.15]))
    )
    """Points of a curve: a line's relative noise, and the correlation of its errors."""
    persistence: float = 0.95
    narrowing: float = 1.0
    """The factor on the variance for ordering at the least cost."""

    def variance(self, cases: Cases, mean: Vector) -> Vector:
        own, terms = _terms(cases, mean)
        return np.asarray(own * np.exp(np.clip((terms * self.slopes).sum(axis=1), -4, 4)))

    def correlation(self, origins: Origins) -> Vector:
        return np.interp(_relative_noise(origins), *self.correlation_by_noise)


def calibrate(cases: Cases, mean: Vector, sold: Vector, periods: int) -> Spread:
    """Fits the spread to a backtest whose cases lie up to `periods` ahead."""
    origins = cases.origins
    own, terms = _terms(cases, mean)
    used = own > 0
    if not used.any():
        return Spread()
    # Big lines count more, but a few of them must not set the spread of all.
    weight = own**0.25
    weight /= weight[used].mean()
    slopes = _fit_slopes(terms, ratio((sold - mean) ** 2, own), weight)
    deviation = np.sqrt(Spread(slopes).variance(cases, mean))
    errors = np.full((len(origins.line), periods), np.nan)
    errors[cases.origin[used], cases.ahead[used]] = np.clip(ratio(sold - mean, deviation), -6, 6)[
        used
    ]
    spread = Spread(slopes, *_fit_correlation(errors, _relative_noise(origins)))
    tails = _first_periods(spread, cases, mean, sold)
    for_service = tails.factor_for_service()
    slopes[0] += np.log(for_service)
    narrowing = replace(tails, variance=tails.variance * for_service).factor_for_cost()
    return replace(spread, slopes=slopes, narrowing=narrowing)


def _first_periods(spread: Spread, cases: Cases, mean: Vector, sold: Vector) -> Tails:
    origins = cases.origins
    near = cases.ahead < TAIL_PERIODS
    variance = spread.variance(cases, mean)
    total, demand, apart, deviations = (
        np.bincount(cases.origin, values * near, len(origins.line)).astype(float)
        for values in (mean, sold, variance, np.sqrt(variance))
    )
    variance = apart + spread.correlation(origins) * (deviations**2 - apart)
    return Tails(total, variance, cases.whole, demand)


def _relative_noise(origins: Origins) -> Vector:
    return np.log(np.clip(ratio(origins.noise, np.sqrt(origins.scale), 1.0), 1e-3, 1e2))


def _terms(cases: Cases, mean: Vector) -> tuple[Vector, Matrix]:
    """The variance that the line's own errors suggest, and what may move the true one from it."""
    origins = cases.origins
    change = np.log(np.clip(ratio(mean, origins.scale[cases.origin], 1.0), 0.02, 20))
    levels = origins.levels
    unrest = np.minimum(ratio(np.abs(levels[:, FAST] - levels[:, SLOW]), origins.scale), 2)
    own = origins.noise[cases.origin] * mean**1.5 + cases.doubt * mean**2
    terms = [
        np.ones(len(mean)),
        _relative_noise(origins)[cases.origin],
        np.minimum(change, 0),
        np.log1p(cases.ahead),
        1 / (1 + origins.evidence[cases.origin]),
        np.maximum(change, 0),
        unrest[cases.origin],
        *cases.roughness.T,
    ]
    return own, np.column_stack(terms)


def _fit_slopes(terms: Matrix, squared: Vector, weight: Vector) -> Vector:
    """A gamma regression of squared errors, in which no single one can dominate."""
    slopes = PRIOR.copy()
    # Cases share their periods' shocks, so many of them prove less than their number suggests.
    pull = np.where(np.arange(len(PRIOR)), PRIOR_CASES + len(weight) / 100, PRIOR_CASES)
    for _ in range(12):
        fitted = (terms * slopes).sum(axis=1)
        surprise = np.minimum(squared * np.exp(-np.clip(fitted, -4, 4)), 50)
        slopes = (slopes + ridge(terms, fitted + surprise - 1, weight, PRIOR, pull)) / 2
    return slopes


def _fit_correlation(errors: Matrix, noise: Vector) -> tuple[tuple[Vector, Vector], float]:
    """Errors `lag` periods apart correlate as `correlation * persistence ** (lag - 1)`."""
    prior = Spread()
    lags = np.arange(1, errors.shape[1])
    pairs = [(errors[:, lag:], errors[:, :-lag]) for lag in lags]
    together = np.column_stack([np.nansum(a * b, axis=1) for a, b in pairs])
    apart = np.column_stack([np.nansum((a**2 + b**2) / 2, axis=1) for a, b in pairs])
    guess = prior.correlation_by_noise[1][0]

    def by_lag(rows: Index) -> Vector:
        return ratio(
            together[rows].sum(axis=0) + guess * PRIOR_CASES, apart[rows].sum(axis=0) + PRIOR_CASES
        )

    def fit(found: Vector, persistence: float) -> tuple[float, float]:
        shape = persistence ** (lags - 1.0)
        size = (found * shape / lags).sum() / (shape**2 / lags).sum()
        return float(((found - size * shape) ** 2 / lags).sum()), float(size)

    order = np.argsort(noise, kind="stable")
    overall = by_lag(order)
    persistence = min(np.arange(0.5, 0.995, 0.01), key=lambda value: fit(overall, value)[0])
    parts = np.array_split(order, np.clip(len(order) // 500, 1, 4))
    sizes = np.clip([fit(by_lag(rows), persistence)[1] for rows in parts], 0, MOST_CORRELATION)
    return (np.array([noise[rows].mean() for rows in parts]), sizes), float(persistence)
