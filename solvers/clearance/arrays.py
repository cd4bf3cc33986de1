"""Array types, and the arithmetic that both models use to share stock out."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Amounts = TypeVar("Amounts", Floats, Ints)

POOR_DEVIATIONS = 1.5


def ratio(part: Floats | Ints, whole: Floats | Ints) -> Floats:
    """The quotient, or 0 where there is nothing to divide by."""
    return np.where(whole > 0, part / np.where(whole > 0, whole, 1), 0.0)


def round_up(units: Floats) -> Ints:
    """Round up, but not for the last bit of a float: 1.1 x 10 is 11."""
    return np.ceil(np.round(units, 8)).astype(np.int64)


def sell_through(sales: Floats, stock: Ints) -> Floats:
    """Of places (rows) by articles. A place that never had an article takes the others' mean."""
    had = sales + stock > 0
    own = ratio(sales, sales + stock)
    return np.where(had, own, ratio(own.sum(axis=0), had.sum(axis=0)))


def sells_poorly(sales: Floats, stock: Ints) -> Flags:
    """Where an article's sell-through is far below its mean over the places that had it."""
    through = sell_through(sales, stock)
    if not through.size:
        return np.zeros(through.shape, dtype=bool)
    below = through.mean(axis=0) - through
    deviation = np.sqrt(ratio((below**2).sum(axis=0), (sales + stock > 0).sum(axis=0)))
    poor: Flags = below > POOR_DEVIATIONS * deviation + 1e-9
    return poor


def take_in_order(sizes: Amounts, total: Floats | Ints | float) -> Amounts:
    """Take up to `total` along the last axis, emptying each entry before the next."""
    before = np.cumsum(sizes, axis=-1) - sizes
    taken: Amounts = np.clip(np.expand_dims(total, -1) - before, 0, sizes)
    return taken


def add_up(rows: Ints, owner: Ints, owners: int) -> Ints:
    """Sum the rows that have the same owner: stores by zone, say."""
    totals = np.zeros((owners, *rows.shape[1:]), dtype=np.int64)
    np.add.at(totals, owner, rows)
    return totals
