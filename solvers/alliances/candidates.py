"""What the SCIP model chooses from, without the choices that no best plan can hold."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solvers.alliances.bound import Relaxed
from solvers.alliances.market import Block, Ints, Market

MOST_LISTED_LINES = 12
"""A product with up to this many lines has all its groups listed, at their exact cost."""


@dataclass(frozen=True)
class Group:
    lines: tuple[int, ...]
    orders: int
    cost: float


@dataclass(frozen=True)
class Candidates:
    frequencies: list[int]
    groups: list[list[Group]]
    """For each product that is listed."""
    large_products: list[Block]
    """The others, a block each."""

    @property
    def whole_variables(self) -> int:
        lines = sum(product.lines.size for product in self.large_products)
        return sum(map(len, self.groups)) + (lines + 1) * len(self.frequencies)


def products_of(market: Market) -> Iterator[Block]:
    for block in market.blocks:
        for row, width in enumerate(block.is_line.sum(axis=1)):
            one = slice(row, row + 1)
            prices = (block.price[one], block.floor[one], block.discount_from[one])
            lines, terms = block.lines[one, :width], block.terms[:, one, :width]
            yield Block(lines, terms, *prices, block.discount_per_unit)


def list_candidates(
    market: Market, plan: Ints, relaxed: Relaxed, most_listed: int = MOST_LISTED_LINES
) -> Candidates:
    """Keep all that a plan no dearer than `plan` could need."""
    room = market.cost(plan) * (1 + 1e-9) - relaxed.bound + 1e-9
    penalties = relaxed.frequency_values.clip(0)
    frequencies, room_left = (
        market.frequencies[penalties <= room],
        room - penalties[penalties <= room],
    )
    groups, large = [], []
    for product in products_of(market):
        width = product.lines.size
        if width > most_listed:
            large.append(product)
            continue
        holds = (np.arange(1, 2**width)[:, None] >> np.arange(width)) & 1 == 1
        costs = product.group_cost((product.terms @ holds.T)[..., None], frequencies)[0]
        net = costs - (holds @ relaxed.rewards[product.lines[0]])[:, None]
        useful = net - net.min(axis=0).clip(max=0) <= room_left
        # Else the group would do better as an alliance of its own.
        useful &= costs <= (costs + market.order_cost * frequencies).min(axis=1, keepdims=True)
        lines = [tuple(product.lines[0, held].tolist()) for held in holds]
        found = np.argwhere(useful).tolist()
        groups.append([Group(lines[g], int(frequencies[f]), float(costs[g, f])) for g, f in found])
    return Candidates(frequencies.tolist(), groups, large)
