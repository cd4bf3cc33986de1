"""Lists what the SCIP model may choose, leaving out what reduced costs show to be useless."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solvers.alliances.costs import CostModel, Ints, ProductBlock
from solvers.alliances.heuristic.lagrangian import LagrangianBound

MOST_LISTED_LINES = 12
"""A product with up to this many lines has all its groups listed, at their exact cost."""


@dataclass(frozen=True)
class Group:
    """Lines of one product that share a lot, with their orders a year and their yearly cost."""

    lines: tuple[int, ...]
    orders: int
    cost: float


@dataclass(frozen=True)
class Candidates:
    """The frequencies and groups from which the model chooses."""

    frequencies: list[int]
    groups: list[list[Group]]
    """The candidate groups of each product that has few enough lines to list them."""
    large_products: list[ProductBlock]
    """The other products, in a block each."""

    @property
    def integer_variables(self) -> int:
        """About how many integer variables the model will have."""
        lines = sum(product.lines.size for product in self.large_products)
        return sum(map(len, self.groups)) + (lines + 1) * len(self.frequencies)


def products_of(cost_model: CostModel) -> Iterator[ProductBlock]:
    """Yield each product as a block of its own, without padding."""
    for block in cost_model.blocks:
        for row, width in enumerate(block.is_line.sum(axis=1)):
            one = slice(row, row + 1)
            prices = (block.price[one], block.floor[one], block.discount_from[one])
            lines, terms = block.lines[one, :width], block.terms[:, one, :width]
            yield ProductBlock(lines, terms, *prices, block.discount_per_unit)


def list_candidates(
    cost_model: CostModel,
    plan: Ints,
    relaxed: LagrangianBound,
    most_listed: int = MOST_LISTED_LINES,
) -> Candidates:
    """Keep every frequency and group that a plan no dearer than `plan` could use."""
    gap = cost_model.cost(plan) * (1 + 1e-9) - relaxed.bound + 1e-9
    penalties = relaxed.frequency_values.clip(0)
    frequencies, gap_left = (
        cost_model.frequencies[penalties <= gap],
        gap - penalties[penalties <= gap],
    )
    groups, large = [], []
    for product in products_of(cost_model):
        width = product.lines.size
        if width > most_listed:
            large.append(product)
            continue
        holds = (np.arange(1, 2**width)[:, None] >> np.arange(width)) & 1 == 1
        costs = product.group_cost((product.terms @ holds.T)[..., None], frequencies)[0]
        net = costs - (holds @ relaxed.multipliers[product.lines[0]])[:, None]
        useful = net - net.min(axis=0).clip(max=0) <= gap_left
        # Else the group would do better as an alliance of its own.
        useful &= costs <= (costs + cost_model.order_cost * frequencies).min(axis=1, keepdims=True)
        lines = [tuple(product.lines[0, held].tolist()) for held in holds]
        found = np.argwhere(useful).tolist()
        groups.append([Group(lines[g], int(frequencies[f]), float(costs[g, f])) for g, f in found])
    return Candidates(frequencies.tolist(), groups, large)
