"""A factor for each day (A.1): the country's weekday pattern, times the level of its week."""

from collections.abc import Sequence

import numpy as np

from solvers.clearance.arrays import Flags, Floats, Ints, ratio
from solvers.demand.clearance.display import Display
from solvers.demand.clearance.history import History
from solvers.demand.coverage import missing_data

_BUSY_UNITS = 8
"""A store that sells this much a day has no empty day by chance."""
_ENOUGH_UNITS = 30
"""A week's level needs this many. A country's figures also lean on the chain's by as many."""
_RECENT_WEEKS = 4


def tally(shape: tuple[int, int], row: Ints, column: Ints, amounts: Floats | None = None) -> Floats:
    cells = np.bincount(row.astype(np.int64) * shape[1] + column, amounts, shape[0] * shape[1])
    return cells.reshape(shape).astype(np.float64)


def recorded_days(history: History) -> Flags:
    """By store and day: whether no sale means that none was wanted, not a hole in the extract."""
    step, (store, day, units) = history.row_days, history.sales["store", "day", "units"]
    shape = history.stores.height, -(-history.days // step)
    sold = tally(shape, store.to_numpy(), day.to_numpy() // step, units.to_numpy())
    selling = sold > 0
    busy = ratio(sold.sum(axis=1), selling.sum(axis=1)) >= _BUSY_UNITS
    holes = missing_data(selling, np.ones(shape[1], dtype=bool), step)
    holes |= ~np.maximum.accumulate(selling, axis=1)
    recorded = selling.any(axis=0) & selling.max(axis=1, keepdims=True) & ~(holes & busy[:, None])
    return np.repeat(recorded, step, axis=1)[:, : history.days]


def weekday_pattern(history: History, displays: Sequence[Display], recorded: Flags) -> Floats:
    """By country and day modulo 7: sales per SKU on display, with a mean of 1."""
    countries = history.stores["country_id"].n_unique()
    if history.row_days > 1 or recorded.any(axis=0).sum() < 2 * 5:
        return np.ones((countries, 7))
    shape = history.stores.height, history.days + 1
    changes, sold = np.zeros(shape), np.zeros(shape)
    for display in displays:
        store, first, end = (part.to_numpy() for part in display.spans["store", "first", "end"])
        changes += tally(shape, store, first) - tally(shape, store, end)
        sold += tally(shape, *(part.to_numpy() for part in display.sold["store", "day", "units"]))
    store, day = np.nonzero(recorded)
    at = history.country_of[store], day % 7
    shown = tally((countries, 7), *at, changes.cumsum(axis=1)[store, day])
    sold = tally((countries, 7), *at, sold[store, day])
    chain = ratio(sold.sum(axis=0), shown.sum(axis=0))
    expected = shown * chain * ratio(sold.sum(axis=1), shown @ chain)[:, None]
    pattern = chain * (sold + _ENOUGH_UNITS) / (expected + _ENOUGH_UNITS)
    return pattern / pattern.mean(axis=1, keepdims=True) if chain.any() else pattern + 1


def week_levels(sold: Floats, expected: Floats) -> Floats:
    """By country and week, from regular-price sales. One more column holds the future's level."""
    chain = _carried(sold.sum(axis=0), expected.sum(axis=0), ratio(sold.sum(0), expected.sum(0)))
    own = (sold + _ENOUGH_UNITS) / (expected * chain[:-1] + _ENOUGH_UNITS)
    levels = [_carried(*country) for country in zip(sold, expected, own * chain[:-1], strict=True)]
    has_own = np.minimum(sold, expected).max(axis=1, keepdims=True) >= _ENOUGH_UNITS
    return np.where(has_own, np.reshape(levels, (len(sold), len(chain))), chain)


def _carried(sold: Floats, expected: Floats, levels: Floats) -> Floats:
    """A week with too few sales takes the mean level of the last four that had enough."""
    known = np.flatnonzero((expected >= _ENOUGH_UNITS) & (sold > 0))
    carried = np.ones(len(levels) + 1)
    for at, week in enumerate(known):
        carried[week] = levels[week]
        carried[week + 1 :] = levels[known[: at + 1][-_RECENT_WEEKS:]].mean()
    return carried
