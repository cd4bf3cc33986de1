"""Seasonal factors by country (A.1): a weekday pattern, times a level for each week."""

from collections.abc import Sequence

import numpy as np

from solvers.clearance.arrays import Flags, Floats, Ints, ratio
from solvers.demand.clearance.observed.display import Display
from solvers.demand.clearance.observed.history import History
from solvers.demand.coverage import missing_data

_BUSY_UNITS = 8
"""A store that sells this much a day has no empty day by chance."""
_ENOUGH_UNITS = 30
"""The units needed to estimate a week's level.

It is also the weight, in units, with which a country's figures are shrunk towards the chain's.
"""
_RECENT_WEEKS = 4


def sum_into_grid(
    shape: tuple[int, int], row: Ints, column: Ints, amounts: Floats | None = None
) -> Floats:
    """Sum `amounts` (or count) into an array of this shape, at the given rows and columns."""
    cells = np.bincount(row.astype(np.int64) * shape[1] + column, amounts, shape[0] * shape[1])
    return cells.reshape(shape).astype(np.float64)


def recorded_days(history: History) -> Flags:
    """Mark the days that the sales extract covers, shape (stores, days).

    On those, a missing sales row means that nothing was sold.
    """
    step, (store, day, units) = history.row_days, history.sales["store", "day", "units"]
    shape = history.stores.height, -(-history.days // step)
    sold = sum_into_grid(shape, store.to_numpy(), day.to_numpy() // step, units.to_numpy())
    selling = sold > 0
    busy = ratio(sold.sum(axis=1), selling.sum(axis=1)) >= _BUSY_UNITS
    holes = missing_data(selling, np.ones(shape[1], dtype=bool), step)
    holes |= ~np.maximum.accumulate(selling, axis=1)
    recorded = selling.any(axis=0) & selling.max(axis=1, keepdims=True) & ~(holes & busy[:, None])
    return np.repeat(recorded, step, axis=1)[:, : history.days]


def weekday_pattern(history: History, displays: Sequence[Display], recorded: Flags) -> Floats:
    """Return sales per SKU on display by day number modulo 7, with mean 1, shape (countries, 7)."""
    countries = history.stores["country_id"].n_unique()
    if history.row_days > 1 or recorded.any(axis=0).sum() < 2 * 5:
        return np.ones((countries, 7))
    shape = history.stores.height, history.days + 1
    changes, sold = np.zeros(shape), np.zeros(shape)
    for display in displays:
        store, first, end = (part.to_numpy() for part in display.spans["store", "first", "end"])
        changes += sum_into_grid(shape, store, first) - sum_into_grid(shape, store, end)
        sold += sum_into_grid(
            shape, *(part.to_numpy() for part in display.sold["store", "day", "units"])
        )
    store, day = np.nonzero(recorded)
    at = history.country_of[store], day % 7
    shown = sum_into_grid((countries, 7), *at, changes.cumsum(axis=1)[store, day])
    sold = sum_into_grid((countries, 7), *at, sold[store, day])
    chain = ratio(sold.sum(axis=0), shown.sum(axis=0))
    expected = shown * chain * ratio(sold.sum(axis=1), shown @ chain)[:, None]
    pattern = chain * (sold + _ENOUGH_UNITS) / (expected + _ENOUGH_UNITS)
    return pattern / pattern.mean(axis=1, keepdims=True) if chain.any() else pattern + 1


def week_levels(sold: Floats, expected: Floats) -> Floats:
    """Return each week's seasonal level, shape (countries, weeks + 1), the last being the future's.
    `sold` and `expected` are units at the regular price, shape (countries, weeks).
    """
    chain = _fill_thin_weeks(
        sold.sum(axis=0), expected.sum(axis=0), ratio(sold.sum(0), expected.sum(0))
    )
    own = (sold + _ENOUGH_UNITS) / (expected * chain[:-1] + _ENOUGH_UNITS)
    levels = [
        _fill_thin_weeks(*country) for country in zip(sold, expected, own * chain[:-1], strict=True)
    ]
    has_own = np.minimum(sold, expected).max(axis=1, keepdims=True) >= _ENOUGH_UNITS
    return np.where(has_own, np.reshape(levels, (len(sold), len(chain))), chain)


def _fill_thin_weeks(sold: Floats, expected: Floats, levels: Floats) -> Floats:
    """Give thin weeks, and the future, the mean level of the last four weeks with enough sales."""
    known = np.flatnonzero((expected >= _ENOUGH_UNITS) & (sold > 0))
    carried = np.ones(len(levels) + 1)
    for at, week in enumerate(known):
        carried[week] = levels[week]
        carried[week + 1 :] = levels[known[: at + 1][-_RECENT_WEEKS:]].mean()
    return carried
