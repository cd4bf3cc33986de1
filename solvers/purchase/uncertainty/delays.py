"""Deliveries that come early or late.

A supplier that is behind today is as a rule behind tomorrow, so its orders seldom overtake each
other. Where they do, each order's lead time is drawn apart, and less safety stock is needed.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from solvers.demand.auto.arrays import Index, Mask, Vector
from solvers.purchase.uncertainty.scenarios import BATCH_PERIODS, MIDDLES, PATHS, path_ranks

_APART_FROM_DEMAND = np.random.default_rng(1).permutation(PATHS)


@dataclass(frozen=True)
class LeadTimes:
    """By line: the mean lead time and its standard deviation, and the time between orders.

    All are in periods.
    """

    mean: Vector
    spread: Vector
    cycle: Index
    orders_cross: Mask
    period_days: int

    @property
    def persistence(self) -> Vector:
        """Return the correlation of the delays of orders that are placed a period apart.

        Unless orders cross, the delay changes by no more than about the time between two of them.
        """
        variance = np.maximum(self.spread**2, 1e-9)
        return np.asarray(np.exp(-0.5 * self.cycle / variance) * ~self.orders_cross)

    def at(self, rows: Index, shares: Vector) -> Index:
        """Return how many periods late these lines' orders are, at quantiles of a gamma."""
        mean, spread = self.mean[rows], self.spread[rows]
        centre = np.maximum(mean, spread)
        shape = (centre / spread) ** 2
        lead_time = (gammaincinv(shape, shares) * centre / shape - centre + mean).clip(0)
        periods = np.ceil(np.round(lead_time * self.period_days) / self.period_days)
        return np.asarray((periods - np.ceil(mean)).astype(np.int64))

    def paths(self, rows: Index, periods: int) -> Index:
        """Return the delay of an order by the period in which it is due, its line, and the path."""
        persistence = self.persistence.round(2)
        terms = np.column_stack([self.mean[rows], self.spread[rows], persistence[rows]])
        _, first, kind = np.unique(terms, axis=0, return_index=True, return_inverse=True)
        found = []
        for row in rows[first]:
            lasting = float(persistence[row])
            ranks = path_ranks(lasting, lasting, -(-periods // BATCH_PERIODS))
            found.append(self.at(row, MIDDLES)[ranks[:periods, _APART_FROM_DEMAND]])
        return np.stack(found, axis=1)[:, kind]


def longest_delay(spread: Vector) -> Index:
    """Return the periods of delay that are looked at."""
    return np.ceil(4 * spread).astype(np.int64)
