"""Array types, and the arithmetic that both models use to allocate stock."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Amounts = TypeVar("Amounts", Floats, Ints)

POOR_DEVIATIONS = 1.5
"""An article sells poorly where its sell-through is this many standard deviations below
the mean.
"""


def ratio(part: Floats | Ints, whole: Floats | Ints) -> Floats:
    """Return `part / whole`, or 0 where `whole` is not positive."""
    return np.where(whole > 0, part / np.where(whole > 0, whole, 1), 0.0)


def round_up(units: Floats) -> Ints:
    """Round up to whole units, ignoring floating-point error: 1.1 * 10 gives 11."""
    return np.ceil(np.round(units, 8)).astype(np.int64)


def sell_through(sales: Floats, stock: Ints) -> Floats:
    """Return sales / (sales + stock), shape (places, articles).

    A place that never had an article gets the mean of those that did.
    """
    had = sales + stock > 0
    own = ratio(sales, sales + stock)
    return np.where(had, own, ratio(own.sum(axis=0), had.sum(axis=0)))


def sells_poorly(sales: Floats, stock: Ints, least_gap: float) -> Flags:
    """Mark where an article's sell-through is far below its mean, shape (places, articles).

    Where all places sell alike, even a point is many deviations, so it must also be `least_gap`.
    """
    through = sell_through(sales, stock)
    if not through.size:
        return np.zeros(through.shape, dtype=bool)
    below = through.mean(axis=0) - through
    deviation = np.sqrt(ratio((below**2).sum(axis=0), (sales + stock > 0).sum(axis=0)))
    poor: Flags = (below > POOR_DEVIATIONS * deviation + 1e-9) & (below >= least_gap - 1e-9)
    return poor


def take_in_order(sizes: Amounts, total: Floats | Ints | float) -> Amounts:
    """Return how much is taken of each entry when `total` is drawn from them in order.

    The entries run along the last axis of `sizes`, and each is emptied before the next.
    """
    before = np.cumsum(sizes, axis=-1) - sizes
    taken: Amounts = np.clip(np.expand_dims(total, -1) - before, 0, sizes)
    return taken


def sum_by_owner(rows: Ints, owner: Ints, owners: int) -> Ints:
    """Sum the rows that have the same `owner`, such as stores by zone, into `owners` rows."""
    totals = np.zeros((owners, *rows.shape[1:]), dtype=np.int64)
    np.add.at(totals, owner, rows)
    return totals
