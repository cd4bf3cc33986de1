"""The problem as arrays, which give the cost of any group or plan quickly."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solvers.alliances.problem import LOT_TOLERANCE, AllianceProblem

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_BLOCK_LINES = 2048
"""A block holds about this many lines, which keeps its working arrays small."""


@dataclass(frozen=True)
class ProductBlock:
    """Products with similar numbers of lines, so that one array operation serves them all.

    Every array has a row per product. Short rows are padded with lines that cost nothing.
    """

    lines: Ints
    """Each line's position in the problem, or -1 for padding, shape (products, lines)."""
    terms: Floats
    """Yearly figures that add up over a group, shape (4, products, lines).

    They are the demand, the demand weighted by its instalment surcharge, the cost of one order, and
    the holding cost at one order a year.
    """
    price: Floats
    """The list price, shape (products,)."""
    floor: Floats
    """The lowest price that the product's whole demand can reach, shape (products,)."""
    discount_from: Floats
    discount_per_unit: float

    @property
    def is_line(self) -> NDArray[np.bool_]:
        """Which entries of `lines` are real lines rather than padding."""
        return self.lines >= 0

    def discounted_price(self, lot: Floats) -> Floats:
        """Return the unit price of lots of these sizes, supposing that they earn the discount."""
        falling = per_product(self.price, lot) - self.discount_per_unit * lot
        return np.maximum(falling, per_product(self.floor, lot))

    def unit_price(self, lot: Floats) -> Floats:
        """Return the unit price of lots of these sizes. The first axis of `lot` is the product."""
        earned = lot > per_product(self.discount_from, lot)
        return np.where(earned, self.discounted_price(lot), per_product(self.price, lot))

    def group_cost(self, totals: Floats, orders: Ints) -> Floats:
        """Return the yearly cost of groups, given their summed `terms`, without the
        supplier's fee.
        """
        demand, billed, ordering, holding = totals
        cost: Floats = self.unit_price(demand / orders) * billed
        cost += ordering * orders + holding / orders
        return cost

    def own_cost(self, orders: Ints) -> Floats:
        """Return each line's ordering and holding cost, shape (products, lines, frequencies)."""
        cost: Floats = self.terms[2, ..., None] * orders + self.terms[3, ..., None] / orders
        return cost

    def totals(self, slots: Ints, count: int) -> Floats:
        """Sum `terms` over the lines that have the same slot, giving shape (4, products, count)."""
        cells = (slots + count * np.arange(len(slots))[:, None]).ravel()
        sums = [np.bincount(cells, layer.ravel(), count * len(slots)) for layer in self.terms]
        return np.array(sums, dtype=np.float64).reshape(4, len(slots), count)

    def line_costs(self, plan: Ints) -> Floats:
        """Return each line's yearly cost under the plan, shape (products, lines)."""
        orders = plan[self.lines]
        used, slots = np.unique(orders, return_inverse=True)
        pooled = np.take_along_axis(self.totals(slots, len(used))[0], slots, 1)
        return self.group_cost(np.array([pooled, *self.terms[1:]]), orders)

    def scatter(self, values: NDArray[np.generic], by_line: NDArray[np.generic]) -> None:
        """Copy `values` of shape (products, lines) into `by_line`, which is in the
        problem's order.
        """
        by_line[self.lines[self.is_line]] = values[self.is_line]


def per_product(by_product: Floats, like: Floats) -> Floats:
    """Reshape one value per product so that it broadcasts along the first axis of `like`."""
    return by_product.reshape(-1, *[1] * (like.ndim - 1))


class CostModel:
    """Computes the cost of plans. A plan is each line's orders a year, shape (lines,)."""

    def __init__(self, problem: AllianceProblem) -> None:
        figures = [
            (line.annual_demand, line.instalments, line.order_cost, line.holding_cost)
            for line in problem.lines
        ]
        demand, instalments, ordering, holding = np.array(figures, dtype=np.float64).T
        billed = demand * (1 + problem.instalment_rate * instalments)
        self.terms = np.array([demand, billed, ordering, holding * demand / 2])
        self.order_cost, self.size = problem.order_cost, len(demand)
        ideal = np.sqrt(self.terms[3] / np.maximum(ordering, 1e-12))
        self.ideal_orders: Floats = ideal.clip(1, problem.max_orders_per_year)
        """What each line would choose if only its own ordering and holding counted."""
        # Ordering more often than any line wants only loses discounts.
        self.frequencies: Ints = np.arange(1, int(np.ceil(self.ideal_orders.max())) + 1)
        self.blocks = list(self._blocks(problem))

    def line_costs(self, plan: Ints) -> Floats:
        """Return each line's yearly cost without the supplier's fee, shape (lines,)."""
        costs = np.zeros(self.size)
        for block in self.blocks:
            block.scatter(block.line_costs(plan), costs)
        return costs

    def cost(self, plan: Ints) -> float:
        """Return the plan's total yearly cost, with the supplier's fee for each
        alliance's orders.
        """
        return float(self.line_costs(plan).sum() + self.order_cost * np.unique(plan).sum())

    def _blocks(self, problem: AllianceProblem) -> Iterator[ProductBlock]:
        by_sku, by_size = defaultdict(list), defaultdict(list)
        for position, line in enumerate(problem.lines):
            by_sku[line.sku].append(position)
        for sku, positions in by_sku.items():
            by_size[max(3, (len(positions) - 1).bit_length())].append(sku)
        for size, skus in sorted(by_size.items()):
            step = max(1, _BLOCK_LINES >> size)
            for start in range(0, len(skus), step):
                yield self._block(problem, {sku: by_sku[sku] for sku in skus[start : start + step]})

    def _block(self, problem: AllianceProblem, products: dict[str, list[int]]) -> ProductBlock:
        width = max(map(len, products.values()))
        lines = np.array([row + [-1] * (width - len(row)) for row in products.values()])
        terms = self.terms[:, lines] * (lines >= 0)
        offers = [problem.prices[sku] for sku in products]
        price, least, start = np.array(
            [(offer.price, offer.min_price, offer.discount_from) for offer in offers], dtype=float
        ).T
        floor = np.maximum(least, price - problem.discount_per_unit * terms[0].sum(axis=1))
        threshold = start * (1 + LOT_TOLERANCE)
        return ProductBlock(lines, terms, price, floor, threshold, problem.discount_per_unit)
