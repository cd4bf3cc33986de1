"""Yearly seasonality and holiday effects, pooled over all lines.

A period's seasonal factor comes from other years only. Past periods are thus described with the
same kind of information as future ones, and the backtest does not flatter the model.
"""

from collections.abc import Collection
from datetime import date

import numpy as np
from scipy.ndimage import median_filter

from solvers.demand.auto.arrays import Mask, Vector, ratio, ridge, window_sum
from solvers.demand.auto.sales import Sales
from solvers.demand.history import Matrix
from solvers.demand.months import MONTH

MIN_INDEX = 0.02
RECURRING_SHARE = 0.7
"""The share of a pattern that is assumed to recur, until other years show how much does."""
EARLIER_YEAR_WEIGHT = 0.7
SHOCK_WINDOW = {1: 7, 7: 5, MONTH: 3}
"""A jump that lasts most of this many periods is a new level, not a shock.

It is keyed by the period's length in days.
"""


def calendar_index(sales: Sales, usual: Matrix, ahead: int, holidays: Collection[date]) -> Vector:
    """Return the seasonal and holiday factor that all lines share, shape (periods + ahead,).

    `usual` is what each line would have sold without these effects, shape (lines, periods).
    """
    sold, expected = (
        (sales.units * sales.pooling_weight).sum(axis=0),
        (usual * sales.pooling_weight).sum(axis=0),
    )
    half_window, past = sales.periods_in(14), slice(sales.periods)
    smooth_ratio = ratio(
        window_sum(sold, half_window, half_window),
        window_sum(expected, half_window, half_window),
        1.0,
    )
    weight = ratio(expected, expected.mean())
    noise = _pooled_noise(sales, usual)

    # Each part counts as far as it has come back from year to year.
    season, known = _other_years(smooth_ratio - 1, weight, ahead, sales.year)
    if known.any():
        season = np.interp(np.arange(len(season)), np.flatnonzero(known), season[known])
    signal_share = _signal_share(smooth_ratio - 1, noise / (2 * half_window + 1))
    season_weight = weight * (known[past] > 0) / (2 * half_window + 1)
    slope = ridge(
        season[past, None],
        smooth_ratio - 1,
        season_weight,
        np.array([signal_share * RECURRING_SHARE]),
        0.02,
    )
    season = 1 + np.clip(slope, 0, 1) * season

    peak = ratio(sold, expected * smooth_ratio, 1.0) - 1
    days = _holiday_terms(sales, ahead, holidays)
    lift = ridge(days[past], peak, weight, np.zeros(days.shape[1]), 0.3 + 10 * noise)
    holiday = (days * lift).sum(axis=1)
    peak -= holiday[past]
    past_peaks = np.column_stack(
        [_other_years(peak, weight, ahead, *rule)[0] for rule in _yearly_lags(sales)]
    )
    prior = np.zeros(past_peaks.shape[1])
    prior[0] = _signal_share(peak, noise) * RECURRING_SHARE
    slopes = np.clip(ridge(past_peaks[past], peak, weight, prior, 0.3 + 20 * noise), 0, 1)
    return np.asarray(
        np.maximum(season * (1 + holiday + (past_peaks * slopes).sum(axis=1)), MIN_INDEX)
    )


def common_shocks(sales: Sales, expected: Matrix) -> Vector:
    """Return the factor by which all lines together jumped in each period, shape (periods,).

    Such a shock, say an unlisted holiday or a peak that came a week early, says nothing about any
    line's level. `expected` is in units, shape (lines, periods).
    """
    shares = (expected * sales.pooling_weight).sum(axis=1)
    diversity = 1 - float(ratio((shares**2).sum(), shares.sum() ** 2, 1.0))
    sold, expected_total = (
        (units * sales.pooling_weight).sum(axis=0) for units in (sales.units, expected)
    )
    pooled = ratio(sold, expected_total, 1.0)
    short = SHOCK_WINDOW[sales.period_days]
    medians = [
        median_filter(pooled, size, origin=size // 2, mode="mirror") for size in (short, 5 * short)
    ]
    # A return to the longer median, as after a closure, is no shock.
    jumps = [np.minimum(ratio(pooled, median, 1.0), 5) - 1 for median in medians]
    jump = np.median([*jumps, np.zeros(sales.periods)], axis=0) * expected.any(axis=0)
    # A jump within the noise of the lines, or the usual scatter of their sum, stays in the levels.
    usual_variance = max(4 * _pooled_noise(sales, expected), 4 * float(np.median(jumps[0] ** 2)))
    return np.asarray(
        np.maximum(1 + diversity * jump * ratio(jump**2, jump**2 + usual_variance), MIN_INDEX)
    )


def _yearly_lags(sales: Sales) -> list[tuple[float, int]]:
    """List the lags at which a peak may recur, as (a year's length, a shift) in periods."""
    if sales.period_days == 1:
        return [(sales.year, 0), (364, 0)]
    return [(sales.year, 0), (sales.year, -1), (sales.year, 1)]


def _other_years(
    values: Vector,
    weight: Vector,
    ahead: int,
    year: float,
    shift: int = 0,
) -> tuple[Vector, Mask]:
    """Return each period's weighted mean at the same time of other years, and if it has any."""
    years = np.array([-3, -2, -1, 1, 2, 3])[:, None]
    lags = np.round(years * year).astype(int) + shift
    source = np.arange(len(values) + ahead) - lags
    inside = np.clip(source, 0, len(values) - 1)
    share = (source == inside) * weight[inside] * EARLIER_YEAR_WEIGHT ** np.abs(years)
    return ratio((share * values[inside]).sum(axis=0), share.sum(axis=0)), share.any(axis=0)


def _holiday_terms(sales: Sales, ahead: int, holidays: Collection[date]) -> Matrix:
    """Return indicator columns for a holiday, the two periods before it and the one after."""
    period = np.array([(day - sales.start).days // sales.period_days for day in holidays], int)
    periods = np.arange(sales.periods + ahead)
    holiday = np.isin(periods, period)
    around = [np.isin(periods, period + shift) & ~holiday for shift in (-2, -1, 1)]
    return np.column_stack([holiday, *around]).astype(float)


def _pooled_noise(sales: Sales, usual: Matrix) -> float:
    """Return the variance that the lines' own noise adds to a period's pooled sales ratio."""
    scatter = (((sales.units - usual) * sales.pooling_weight) ** 2).sum(axis=0).mean()
    return float(ratio(scatter, (usual * sales.pooling_weight).sum(axis=0).mean() ** 2))


def _signal_share(values: Vector, noise: float) -> float:
    """Return the share of the values' variance that is not noise."""
    return max(0.0, 1 - float(ratio(noise, values.var(), 1.0)))
