"""The variance and autocorrelation of forecast errors, calibrated on the backtest."""

from dataclasses import dataclass, field, replace

import numpy as np

from solvers.demand.auto.arrays import Index, Mask, Vector, ratio, ridge
from solvers.demand.auto.features import Samples
from solvers.demand.auto.forecast import Forecast
from solvers.demand.auto.origins import FAST, SLOW, Origins
from solvers.demand.history import Matrix

PRIOR_ORIGINS = 200
"""With this many origins, a fitted variance factor is shrunk halfway towards 1."""
CRITICAL_RATIOS = (0.75, 0.85, 0.95)
"""Typical newsvendor ratios: the shortage cost over the shortage and holding costs together."""


@dataclass(frozen=True)
class LeadTimeDemand:
    """Demand over a short lead time, as forecast and as sold, in arrays of shape (origins,).

    It fits the variance to the upper tail, which decides the orders. Real demand has a longer tail
    than the forecast distribution. A variance that is right about the units lost then overstates
    how often stock runs out, so the service and cost targets each get their own factor.
    """

    mean: Vector
    variance: Vector
    whole: Mask
    sold: Vector

    def factor_for_service(self) -> float:
        """Return the variance factor at which predicted lost sales match the backtest's."""
        stock = self.mean[:, None] + np.sqrt(self.variance)[:, None] * [1.0, 2.0]
        lost = np.maximum(self.sold[:, None] - stock, 0)[self.mean > 0].sum()
        factors = np.geomspace(0.25, 4, 9)
        promised = [self._forecast(factor, 2).excess(stock).sum() for factor in factors]
        return self._shrunk_factor(np.interp(lost, promised, np.log(factors)))

    def factor_for_cost(self) -> float:
        """Return the variance factor at which newsvendor orders would have cost the least."""
        logs = np.linspace(np.log(0.4), np.log(1.6), 5)
        costs = [sum(self._cost(np.exp(log), ratio) for ratio in CRITICAL_RATIOS) for log in logs]
        # Whole units make the costs jagged, so the lowest point is that of a parabola through them.
        curve, slope, _ = np.polyfit(logs, np.subtract(costs, min(costs)), 2)
        return self._shrunk_factor(
            np.clip(-slope / (2 * curve), *logs[[0, -1]]) if curve > 0 else 0.0
        )

    def _cost(self, factor: float, ratio: float) -> float:
        """Return the pinball loss of stocking up to the quantile `ratio`."""
        short = self.sold - self._forecast(factor, 1).quantile(ratio)[:, 0]
        return float(np.maximum(ratio * short, (ratio - 1) * short).sum())

    def _forecast(self, factor: float, copies: int) -> Forecast:
        mean, variance = (np.tile(v[:, None], copies) for v in (self.mean, factor * self.variance))
        unused = np.zeros(len(mean))
        return Forecast(mean, variance, unused, unused, self.whole)

    def _shrunk_factor(self, log: float) -> float:
        """Turn a log factor into a factor, shrunk towards 1 when there are few origins."""
        return float(np.exp(log * len(self.mean) / (len(self.mean) + PRIOR_ORIGINS)))


PRIOR_SLOPES = np.array([0.0, 0.0, 0.0, 0.1, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.5])
"""The slopes before any backtest: errors grow with the horizon, a short history and a lift."""
PRIOR_SAMPLES = 50
MAX_CORRELATION = 0.9
LEAD_TIME_PERIODS = 3
"""A short lead time plus one period, over which the tail of demand matters most."""


@dataclass(frozen=True)
class ErrorModel:
    """Predicts the variance of a forecast's errors and their correlation over time."""

    slopes: Vector = field(default_factory=PRIOR_SLOPES.copy)
    """Regression coefficients for the log of the variance over the line's own past variance."""
    correlation_by_noise: tuple[Vector, Vector] = field(
        default_factory=lambda: (np.zeros(1), np.array([0.15]))
    )
    """The points of a curve from a line's log relative noise to the correlation of its errors."""
    persistence: float = 0.95
    """The factor by which the correlation decays with each further period between two errors."""
    narrowing: float = 1.0
    """The factor by which to multiply the variance when ordering for the least cost."""

    def variance(self, samples: Samples, mean: Vector) -> Vector:
        """Return the variance of demand around the forecast `mean`, shape (samples,)."""
        base_variance, terms = _variance_terms(samples, mean)
        return np.asarray(base_variance * np.exp(np.clip((terms * self.slopes).sum(axis=1), -4, 4)))

    def correlation(self, origins: Origins) -> Vector:
        """Return the correlation of errors in neighbouring periods, shape (origins,)."""
        return np.interp(_relative_noise(origins), *self.correlation_by_noise)


def calibrate(samples: Samples, mean: Vector, sold: Vector, periods: int) -> ErrorModel:
    """Fit the error model to a backtest whose samples lie up to `periods` ahead.

    `mean` is the forecast and `sold` the outcome, both in units with shape (samples,).
    """
    origins = samples.origins
    base_variance, terms = _variance_terms(samples, mean)
    used = base_variance > 0
    if not used.any():
        return ErrorModel()
    # Big lines count more, but a few of them must not set the spread of all.
    weight = base_variance**0.25
    weight /= weight[used].mean()
    slopes = _fit_slopes(terms, ratio((sold - mean) ** 2, base_variance), weight)
    deviation = np.sqrt(ErrorModel(slopes).variance(samples, mean))
    errors = np.full((len(origins.line), periods), np.nan)
    errors[samples.origin[used], samples.ahead[used]] = np.clip(
        ratio(sold - mean, deviation), -6, 6
    )[used]
    spread = ErrorModel(slopes, *_fit_correlation(errors, _relative_noise(origins)))
    lead_time = _lead_time_demand(spread, samples, mean, sold)
    for_service = lead_time.factor_for_service()
    slopes[0] += np.log(for_service)
    narrowing = replace(lead_time, variance=lead_time.variance * for_service).factor_for_cost()
    return replace(spread, slopes=slopes, narrowing=narrowing)


def _lead_time_demand(
    spread: ErrorModel, samples: Samples, mean: Vector, sold: Vector
) -> LeadTimeDemand:
    """Sum each origin's forecast, variance and sales over its first `LEAD_TIME_PERIODS`."""
    origins = samples.origins
    near = samples.ahead < LEAD_TIME_PERIODS
    variance = spread.variance(samples, mean)
    total, demand, apart, deviations = (
        np.bincount(samples.origin, values * near, len(origins.line)).astype(float)
        for values in (mean, sold, variance, np.sqrt(variance))
    )
    variance = apart + spread.correlation(origins) * (deviations**2 - apart)
    return LeadTimeDemand(total, variance, samples.whole, demand)


def _relative_noise(origins: Origins) -> Vector:
    return np.log(np.clip(ratio(origins.noise, np.sqrt(origins.scale), 1.0), 1e-3, 1e2))


def _variance_terms(samples: Samples, mean: Vector) -> tuple[Vector, Matrix]:
    """Return the variance that a line's own errors suggest, and the regressors that adjust it."""
    origins = samples.origins
    change = np.log(
        np.clip(ratio(mean, origins.scale[samples.origin] * samples.lift, 1.0), 0.02, 20)
    )
    levels = origins.levels
    level_shift = np.minimum(ratio(np.abs(levels[:, FAST] - levels[:, SLOW]), origins.scale), 2)
    base_variance = origins.noise[samples.origin] * mean**1.5 + samples.calendar_variance * mean**2
    terms = [
        np.ones(len(mean)),
        _relative_noise(origins)[samples.origin],
        np.minimum(change, 0),
        np.log1p(samples.ahead),
        1 / (1 + origins.periods_observed[samples.origin]),
        np.maximum(change, 0),
        level_shift[samples.origin],
        *samples.error_ratios.T,
        np.log(np.maximum(samples.lift, 1)),
    ]
    return base_variance, np.column_stack(terms)


def _fit_slopes(terms: Matrix, squared: Vector, weight: Vector) -> Vector:
    """Fit a gamma regression to the squared errors, capped so that no single one dominates."""
    slopes = PRIOR_SLOPES.copy()
    # Samples share their periods' shocks, so they are less evidence than their number suggests.
    penalty = np.where(
        np.arange(len(PRIOR_SLOPES)), PRIOR_SAMPLES + len(weight) / 100, PRIOR_SAMPLES
    )
    for _ in range(12):
        fitted = (terms * slopes).sum(axis=1)
        error_ratio = np.minimum(squared * np.exp(-np.clip(fitted, -4, 4)), 50)
        slopes = (
            slopes + ridge(terms, fitted + error_ratio - 1, weight, PRIOR_SLOPES, penalty)
        ) / 2
        # Errors grow at most in proportion to a lift. Beyond that, one freak promotion would
        # have every large one stocked for many times its forecast.
        slopes[-1] = min(slopes[-1], PRIOR_SLOPES[-1])
    return slopes


def _fit_correlation(errors: Matrix, noise: Vector) -> tuple[tuple[Vector, Vector], float]:
    """Fit `correlation_by_noise` and `persistence` to errors of shape (origins, periods ahead).

    Errors `lag` periods apart correlate as `correlation * persistence ** (lag - 1)`.
    """
    prior = ErrorModel()
    lags = np.arange(1, errors.shape[1])
    pairs = [(errors[:, lag:], errors[:, :-lag]) for lag in lags]
    together = np.column_stack([np.nansum(a * b, axis=1) for a, b in pairs])
    apart = np.column_stack([np.nansum((a**2 + b**2) / 2, axis=1) for a, b in pairs])
    guess = prior.correlation_by_noise[1][0]

    def by_lag(rows: Index) -> Vector:
        return ratio(
            together[rows].sum(axis=0) + guess * PRIOR_SAMPLES,
            apart[rows].sum(axis=0) + PRIOR_SAMPLES,
        )

    def fit(found: Vector, persistence: float) -> tuple[float, float]:
        shape = persistence ** (lags - 1.0)
        size = (found * shape / lags).sum() / (shape**2 / lags).sum()
        return float(((found - size * shape) ** 2 / lags).sum()), float(size)

    order = np.argsort(noise, kind="stable")
    overall = by_lag(order)
    persistence = min(np.arange(0.5, 0.995, 0.01), key=lambda value: fit(overall, value)[0])
    parts = np.array_split(order, np.clip(len(order) // 500, 1, 4))
    sizes = np.clip([fit(by_lag(rows), persistence)[1] for rows in parts], 0, MAX_CORRELATION)
    return (np.array([noise[rows].mean() for rows in parts]), sizes), float(persistence)
