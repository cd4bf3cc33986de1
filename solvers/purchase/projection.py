"""What a line's pallets do to its stock, and how well they meet the three goals."""

from collections.abc import Iterable
from math import ceil, floor, fsum
from typing import NamedTuple

from solvers.purchase.problem import Line

Pallets = tuple[int, ...]
"""A line's plan: the pallets in each of its slots, overrides included."""

NOISE = 1e-7
"""Units too few to be anything but floating-point error."""


class Goals(NamedTuple):
    """In strict order of importance."""

    lost: float
    shortfall: float
    stock: float

    def beats(self, other: "Goals") -> bool:
        for mine, theirs in zip(self, other, strict=True):
            if abs(mine - theirs) > NOISE + 1e-12 * abs(theirs):
                return mine < theirs
        return False


class Projection(NamedTuple):
    """Units in each period: after arrivals, at its end, and demanded in vain."""

    available: list[float]
    stock: list[float]
    lost: list[float]


def overrides_only(line: Line) -> Pallets:
    return tuple(slot.fixed_pallets or 0 for slot in line.slots)


def project(line: Line, pallets: Pallets) -> Projection:
    available = list(line.receipts)
    for slot, count in zip(line.slots, pallets, strict=True):
        available[slot.arrives] += count * line.units_per_pallet
    stock, lost, left = [], [], line.stock
    for period, demand in enumerate(line.demand):
        available[period] += left
        left = available[period] - demand
        lost.append(-left if left < -NOISE else 0.0)
        left = left if left > 0 else 0.0
        stock.append(left)
    return Projection(available, stock, lost)


def score(line: Line, pallets: Pallets) -> Goals:
    path = project(line, pallets)
    lost = shortfall = stock = 0.0
    for period in line.counted:
        lost += path.lost[period]
        stock += path.stock[period]
        if (missing := line.target[period] - path.stock[period]) > NOISE:
            shortfall += missing
    return Goals(line.priority * lost, line.priority * shortfall, stock)


def total(goals: Iterable[Goals]) -> Goals:
    return Goals(*map(fsum, zip(Goals(0.0, 0.0, 0.0), *goals, strict=True)))


def pallets_covering(units: float, line: Line) -> int:
    return ceil((units - NOISE) / line.units_per_pallet) if units > NOISE else 0


def pallets_within(units: float, line: Line) -> int:
    return floor((units + NOISE) / line.units_per_pallet) if units > 0 else 0
