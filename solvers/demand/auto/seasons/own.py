"""Lets a category, a SKU or a line depart from the season of the wider group that it is in.

Each group in turn may follow the wider season more or less strongly, and add a pattern of its own
that has come back from year to year. A departure counts only as far as it stands out from noise.
"""

import numpy as np
from scipy.ndimage import binary_opening, convolve1d

from solvers.demand.auto.arrays import Index, Vector, group_sum, ratio, run_sums
from solvers.demand.auto.sales import Sales
from solvers.demand.auto.seasons.pooled import EARLIER_YEAR_WEIGHT, MIN_INDEX
from solvers.demand.history import Matrix

OUT_OF_SEASON = 1e-3
"""The lowest index. A line is forecast to sell nothing at such a time of year."""
STANDARD_ERRORS = 3
"""A departure within this many standard errors is ignored."""
MOST_SENSITIVITY = 4
FAST_SELLER = 5
"""With fewer units a week than this, one week of a line is mostly noise."""
SMOOTHING = ((1, 2, 3, 2, 1), (1,))
"""The weights of neighbouring weeks: first for a broad season, then for the peaks that are left."""


def own_seasons(sales: Sales, usual: Matrix, pooled: Vector) -> Matrix:
    """Return each line's calendar index, shape (lines, periods of `pooled`).

    `usual` is what each line would have sold with no season, shape (lines, past periods).
    `pooled` is the index of all lines together, for the past periods and some coming ones.
    """
    week, past = sales.week, slice(sales.periods)
    weighted = usual * sales.pooling_weight
    sold, flat = run_sums(sales.units * sales.pooling_weight, week), run_sums(weighted, week)
    strength = np.ones(len(usual))
    if 0.75 * sales.year < sales.periods < 2 * sales.year:
        # Until a year has come back, a line can only show that it had no part in the last one.
        realised = ratio(sold.sum(axis=0), flat.sum(axis=0), 1.0)
        strength = np.minimum(_share_in(realised, sold, flat, sales.hierarchy), 1)
    index = 1 + strength[:, None] * (pooled - 1)
    expected = run_sums(weighted * index[:, past], week)
    departed = np.zeros(len(usual), dtype=bool)

    def update(rows: Index, values: Matrix) -> None:
        index[rows], departed[rows] = np.maximum(values, OUT_OF_SEASON), True
        expected[rows] = run_sums(weighted[rows] * index[rows, past], week)

    def totals(groups: Index) -> list[Matrix]:
        surprise = _shared_surprise(sales, sold, expected)
        return [group_sum(units, groups) for units in (sold / surprise, flat, expected)]

    def follow(groups: Index) -> None:
        strength = sensitivity(*totals(groups))[groups]
        rows = np.flatnonzero(strength != 1)
        # Following more strongly must not turn a quiet time into none at all.
        floor = np.minimum(index[rows], 1) ** MOST_SENSITIVITY
        update(rows, np.maximum(1 + strength[rows, None] * (index[rows] - 1), floor))

    weeks_ahead = -(-(len(pooled) - sales.periods) // week)
    for groups in sales.hierarchy:
        follow(groups)
        for smoothing in SMOOTHING if sales.periods_in(7) else SMOOTHING[1:]:
            sold_then, flat_then, expected_then = totals(groups)
            pattern = _recurring(
                sold_then, flat_then, expected_then, smoothing, sales.year / week, weeks_ahead
            )
            rows = np.flatnonzero((pattern != 1).any(axis=1)[groups])
            update(rows, index[rows] * _by_period(pattern[groups[rows]], sales, len(pooled)))
    # Smoothing blurs the end of a season into weeks in which nothing ever sells.
    rows = np.flatnonzero(departed)
    selling = _in_season(sold[rows], flat[rows], sales.year / week, weeks_ahead)
    update(rows, index[rows] * _by_period(selling, sales, len(pooled)))
    # The pooled season may be the doing of a few lines. The others can show that together.
    follow(np.where(departed, sales.hierarchy[-1] + 1, 0))
    return index


def _shared_surprise(sales: Sales, sold: Matrix, expected: Matrix) -> Vector:
    """Return the median line's sales over its expected sales in each week.

    What most lines did, such as peak a week early, is no evidence of one line's own season.
    """
    rows = np.flatnonzero(sales.mean * sales.week >= FAST_SELLER)
    rows = rows[:: len(rows) // 500 + 1]
    ratios = ratio(sold[rows], expected[rows], np.nan)
    surprise, enough = np.ones(sold.shape[1]), np.count_nonzero(ratios > 0, axis=0) >= 10
    surprise[enough] = np.nanmedian(ratios[:, enough], axis=0)
    return surprise.clip(0.2)


def shocks_by_line(sales: Sales, expected: Matrix, shock: Vector) -> Matrix:
    """Return the common `shock` as far as each line shares in it, shape (lines, periods)."""
    sold, flat = sales.units * sales.pooling_weight, expected * sales.pooling_weight
    strength = _share_in(shock, sold, flat, sales.hierarchy[:2])
    return np.maximum(1 + strength[:, None] * (shock - 1), MIN_INDEX)


def _share_in(pattern: Vector, sold: Matrix, flat: Matrix, levels: list[Index]) -> Vector:
    """Return how strongly each line follows a factor of all lines, judged group by group."""
    strength = np.ones(len(sold))
    for groups in levels:
        totals = group_sum(flat, groups)
        expected = totals + group_sum(flat * strength[:, None], groups) * (pattern - 1)
        strength *= sensitivity(group_sum(sold, groups), totals, expected.clip(0))[groups]
    return np.minimum(strength, MOST_SENSITIVITY)


def sensitivity(sold: Matrix, flat: Matrix, expected: Matrix) -> Vector:
    """Return how strongly each group follows a pattern, from 0 for not at all. 1 is as expected.

    The arguments are units, shape (groups, periods): as sold, without the pattern and with it.
    """
    flat, expected = _scaled_to(sold, flat), _scaled_to(sold, expected)
    change = _clear_slope(expected - flat, sold - expected, ratio(1.0, flat + expected))
    return np.clip(1 + change, 0, MOST_SENSITIVITY)


def _recurring(
    sold: Matrix,
    flat: Matrix,
    expected: Matrix,
    smoothing: tuple[int, ...],
    year: float,
    ahead: int,
) -> Matrix:
    """Return the factor on `expected` that other years bear out, shape (groups, weeks + ahead)."""
    groups, weeks = sold.shape
    if weeks < 1.25 * year:
        return np.ones((groups, weeks + ahead))
    expected = _scaled_to(sold, expected)
    smooth = convolve1d(np.stack([sold, expected]), smoothing, mode="constant")
    then = _in_other_years(smooth, year, ahead, EARLIER_YEAR_WEIGHT)
    pattern = ratio(then[0], then[1], 1.0) - 1
    change = pattern[:, :weeks] * expected
    # Any two years are compared twice, once from each side, so they are half the evidence.
    weight = ratio(1.0, flat + expected) * (change != 0)
    share = np.clip(_clear_slope(change, sold - expected, weight, repeats=2), 0, 1)
    return np.asarray(1 + np.where(share > 0.9, 1, share)[:, None] * pattern)


def _in_other_years(values: Matrix, year: float, ahead: int, fading: float = 1.0) -> Matrix:
    """Sum the same week of other years, along the last axis and for `ahead` weeks more."""
    weeks = values.shape[-1]
    then = np.zeros((*values.shape[:-1], weeks + ahead))
    for years in (-3, -2, -1, 1, 2, 3):
        lag = round(years * year)
        first, last = max(lag, 0), min(weeks + lag, weeks + ahead)
        if first < last:
            then[..., first:last] += fading ** abs(years) * values[..., first - lag : last - lag]
    return then


def _in_season(sold: Matrix, flat: Matrix, year: float, ahead: int) -> Matrix:
    """Give 0 in a stretch of months that sold nothing in at least two other years, and else 1."""
    then = _in_other_years(np.stack([sold, flat > 0]), year, ahead + round(year / 4))
    dead = (then[0] == 0) & (then[1] >= 2)
    dead = binary_opening(dead, np.ones((1, round(year / 4)), dtype=bool))
    return np.where(dead[:, : sold.shape[1] + ahead], 0.0, 1.0)


def _clear_slope(cause: Matrix, effect: Matrix, weight: Matrix, repeats: int = 1) -> Vector:
    """Regress each row of `effect` on that of `cause`, and shrink unclear slopes to zero."""
    weighted = weight * cause
    size = np.einsum("gt,gt->g", weighted, cause)
    slope = ratio(np.einsum("gt,gt->g", weighted, effect), size)
    error = effect - slope[:, None] * cause
    count = np.count_nonzero(weight, axis=1)
    independent = size * ratio(np.einsum("gt,gt->g", weight * error, error), count - 2)
    # Errors come in runs, as when a level drifts, and are larger at a peak.
    in_runs = (run_sums(weighted * error, 8) ** 2).sum(axis=1)
    variance = ratio(repeats * np.maximum(independent, in_runs), size**2)
    clarity = 1 - STANDARD_ERRORS**2 * ratio(variance, slope**2, 1.0)
    return np.asarray(slope * np.clip(clarity, 0, 1) * (count >= 8))


def _scaled_to(sold: Matrix, units: Matrix) -> Matrix:
    return units * ratio(sold.sum(axis=1), units.sum(axis=1))[:, None]


def _by_period(by_week: Matrix, sales: Sales, periods: int) -> Matrix:
    """Interpolate between the middles of weeks, of which one ends with the history."""
    week = sales.week
    at = (np.arange(periods) + -sales.periods % week - (week - 1) / 2) / week
    at = np.clip(at, 0, by_week.shape[1] - 1)
    before, after = np.floor(at).astype(int), np.ceil(at).astype(int)
    return np.asarray(by_week[:, before] * (1 - at % 1) + by_week[:, after] * (at % 1))
