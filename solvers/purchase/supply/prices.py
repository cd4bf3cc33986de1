"""Each offer's price breaks on a day of ordering."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from solvers.purchase.inventory import multiples_covering
from solvers.purchase.problem import NEVER, Floats, Integers, Rows

_FAR = 10**6


@dataclass(frozen=True)
class Quotes(Rows):
    """One row for each order that could be placed. The fields are those of `Slots`."""

    minimum: Integers
    break_sizes: Integers
    prices: Floats
    """They are NaN where no cost is known."""


class PriceList:
    """The dated prices of all offers."""

    def __init__(self, offers: pl.DataFrame, day: date) -> None:
        self.multiple = offers["order_multiple"].to_numpy()
        least = offers["min_order_units"].fill_null(0).to_numpy()
        self.minimum = multiples_covering(least, self.multiple).clip(1)
        rows = offers["prices"].explode().struct.unnest()
        self.counts = offers["prices"].list.len().to_numpy().astype(np.int64)
        self.starts = self.counts.cumsum() - self.counts
        offer = np.repeat(np.arange(offers.height), self.counts)
        self.size = multiples_covering(rows["from_units"].to_numpy(), self.multiple[offer])
        self.price = rows["unit_cost"].to_numpy()
        today = (day - date(1970, 1, 1)).days
        self.first = rows["valid_from"].to_physical().fill_null(-_FAR).to_numpy() - today
        self.last = rows["valid_to"].to_physical().fill_null(_FAR).to_numpy() - today
        self.from_units = rows["from_units"].to_numpy()

    def quote(self, offer: Integers, day: Integers) -> Quotes:
        """Return the terms of an order from each offer on each day, counted from the plan date.

        On a day for which an offer lists no price, its latest earlier ones hold, or else its first.
        """
        counts = self.counts[offer]
        starts = counts.cumsum() - counts
        order = np.repeat(np.arange(len(offer)), counts)
        row = self.starts[offer][order] + np.arange(len(order)) - starts[order]
        if len(row) > len(offer):
            early, late = self.first[row] - day[order], day[order] - self.last[row]
            distance = np.where(early > 0, _FAR + early, late.clip(0))
            nearest = distance == np.minimum.reduceat(distance, starts)[order]
            order, row = order[nearest], row[nearest]
        # Of rows that start at the same size, the highest quantity and then the strongest holds.
        size = np.where(self.size[row] <= self.minimum[offer][order], 0, self.size[row])
        ranked = np.lexsort((row, self.from_units[row], size, order))
        order, row, size = order[ranked], row[ranked], size[ranked]
        holds = (np.diff(order, append=-1) != 0) | (np.diff(size, append=-1) != 0)
        order, row, size = order[holds], row[holds], size[holds]
        column = np.arange(len(order)) - order.searchsorted(order)
        shape = len(offer), column.max(initial=0) + 1
        sizes, prices = np.full(shape, NEVER), np.zeros(shape)
        sizes[order, column], prices[order, column] = size, self.price[row]
        for at in range(1, shape[1]):
            prices[:, at] = np.where(sizes[:, at] == NEVER, prices[:, at - 1], prices[:, at])
        # Under its first break an offer has no price, so that break is its minimum.
        minimum = np.maximum(self.minimum[offer], sizes[:, 0])
        sizes[:, 0] = 0
        return Quotes(minimum, sizes, prices)
