"""The yearly season and the holidays, pooled over lines.

A period's season is read from other years only, so the past is described as the future will be.
"""

from collections.abc import Collection
from datetime import date

import numpy as np
from scipy.ndimage import median_filter

from solvers.demand.auto.arrays import Mask, Vector, ratio, ridge, window_sum
from solvers.demand.auto.sales import YEAR_DAYS, Sales
from solvers.demand.history import Matrix

LEAST_INDEX = 0.02
RECURRING = 0.7
"""The share of a pattern taken to come back, until other years show how much does."""
EARLIER_YEAR_WEIGHT = 0.7
RUN_PERIODS = {1: 7, 7: 5}
"""A jump that lasts most of this many periods is no longer a surprise."""


def calendar_index(sales: Sales, usual: Matrix, ahead: int, holidays: Collection[date]) -> Vector:
    """One factor for all lines in each past and coming period."""
    sold, expected = (sales.units * sales.voice).sum(axis=0), (usual * sales.voice).sum(axis=0)
    reach, past = 2 * sales.week, slice(sales.periods)
    swell = ratio(window_sum(sold, reach, reach), window_sum(expected, reach, reach), 1.0)
    weight = ratio(expected, expected.mean())
    noise = _noise(sales, usual)

    # Each part counts as far as it has come back from year to year.
    season, known = _other_years(swell - 1, weight, ahead, sales.period_days)
    if known.any():
        season = np.interp(np.arange(len(season)), np.flatnonzero(known), season[known])
    trust = _trust(swell - 1, noise / (2 * reach + 1))
    proof = weight * (known[past] > 0) / (2 * reach + 1)
    slope = ridge(season[past, None], swell - 1, proof, np.array([trust * RECURRING]), 0.02)
    season = 1 + np.clip(slope, 0, 1) * season

    peak = ratio(sold, expected * swell, 1.0) - 1
    days = _holiday_terms(sales, ahead, holidays)
    lift = ridge(days[past], peak, weight, np.zeros(days.shape[1]), 0.3 + 10 * noise)
    holiday = (days * lift).sum(axis=1)
    peak -= holiday[past]
    echoes = np.column_stack(
        [_other_years(peak, weight, ahead, sales.period_days, *rule)[0] for rule in _echoes(sales)]
    )
    prior = np.zeros(echoes.shape[1])
    prior[0] = _trust(peak, noise) * RECURRING
    slopes = np.clip(ridge(echoes[past], peak, weight, prior, 0.3 + 20 * noise), 0, 1)
    return np.asarray(
        np.maximum(season * (1 + holiday + (echoes * slopes).sum(axis=1)), LEAST_INDEX)
    )


def surprises(sales: Sales, expected: Matrix) -> Vector:
    """The factor by which all lines together left their recent run in each period.

    An unlisted holiday, or a peak that came a week early, says nothing of any line's level.
    """
    shares = (expected * sales.voice).sum(axis=1)
    crowd = 1 - float(ratio((shares**2).sum(), shares.sum() ** 2, 1.0))
    sold, due = ((units * sales.voice).sum(axis=0) for units in (sales.units, expected))
    pooled = ratio(sold, due, 1.0)
    short = RUN_PERIODS[sales.period_days]
    runs = [
        median_filter(pooled, size, origin=size // 2, mode="mirror") for size in (short, 5 * short)
    ]
    # A return to the longer run, as after a closure, is no surprise.
    jumps = [np.minimum(ratio(pooled, run, 1.0), 5) - 1 for run in runs]
    jump = np.median([*jumps, np.zeros(sales.periods)], axis=0) * expected.any(axis=0)
    # A jump within the noise of the lines, or the usual wobble of their sum, is left to the levels.
    wobble = max(4 * _noise(sales, expected), 4 * float(np.median(jumps[0] ** 2)))
    return np.asarray(np.maximum(1 + crowd * jump * ratio(jump**2, jump**2 + wobble), LEAST_INDEX))


def _echoes(sales: Sales) -> list[tuple[float, int]]:
    """The ways in which a peak comes back, as a year's length in days and a shift in periods."""
    if sales.period_days == 1:
        return [(YEAR_DAYS, 0), (364, 0)]
    return [(YEAR_DAYS, 0), (YEAR_DAYS, -1), (YEAR_DAYS, 1)]


def _other_years(
    values: Vector,
    weight: Vector,
    ahead: int,
    period_days: int,
    year_days: float = YEAR_DAYS,
    shift: int = 0,
) -> tuple[Vector, Mask]:
    """The mean at the same time of other years, and whether there are any."""
    years = np.array([-3, -2, -1, 1, 2, 3])[:, None]
    lags = np.round(years * year_days / period_days).astype(int) + shift
    source = np.arange(len(values) + ahead) - lags
    inside = np.clip(source, 0, len(values) - 1)
    share = (source == inside) * weight[inside] * EARLIER_YEAR_WEIGHT ** np.abs(years)
    return ratio((share * values[inside]).sum(axis=0), share.sum(axis=0)), share.any(axis=0)


def _holiday_terms(sales: Sales, ahead: int, holidays: Collection[date]) -> Matrix:
    """Columns that mark the periods of a holiday, the two before it and the one after."""
    period = np.array([(day - sales.start).days // sales.period_days for day in holidays], int)
    periods = np.arange(sales.periods + ahead)
    holiday = np.isin(periods, period)
    around = [np.isin(periods, period + shift) & ~holiday for shift in (-2, -1, 1)]
    return np.column_stack([holiday, *around]).astype(float)


def _noise(sales: Sales, usual: Matrix) -> float:
    """The variance that the lines' own noise leaves in a period's pooled ratio."""
    scatter = (((sales.units - usual) * sales.voice) ** 2).sum(axis=0).mean()
    return float(ratio(scatter, (usual * sales.voice).sum(axis=0).mean() ** 2))


def _trust(values: Vector, noise: float) -> float:
    """The share of the values' variance that is not noise."""
    return max(0.0, 1 - float(ratio(noise, values.var(), 1.0)))
