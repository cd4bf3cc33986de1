"""Simulates each policy over many replenishment cycles of random, normal demand.

Shortages are backordered, and holding cost is paid only on stock on hand. Every item gets the same
random numbers, so its result does not depend on the other items.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from solvers.dual_channel.problem import (
    Floats,
    Items,
    JointCycle,
    PickingItems,
    ReorderPoints,
    ReserveItems,
)

CYCLES = 1000
_BATCH = 20


@dataclass(frozen=True)
class Simulated:
    """Each item's yearly cost and fill rate in the simulation."""

    annual_cost: Floats
    fill_rate: Floats
    """The share of units served from stock."""


def simulate_reserve(items: ReserveItems, policy: JointCycle, seed: int) -> Simulated:
    """Simulate the periodic policy. A cycle runs from one arrival to the next."""
    review = policy.multiple * policy.cycle
    protection_interval = review + items.lead_time
    early = items.lead_time / protection_interval
    totals = np.zeros((2, len(review)))
    for whole, part in zip(*_draws(seed), strict=True):
        demand = (
            items.annual_demand * protection_interval
            + items.demand_sd * np.sqrt(protection_interval) * whole
        )
        # The part of that demand that fell in the lead time.
        before = early * demand + items.demand_sd * np.sqrt(early * review) * part
        totals += _held_and_short(policy.order_up_to - before, policy.order_up_to - demand)
    return _result(items, 1 / review, totals)


def simulate_picking(items: PickingItems, policy: ReorderPoints, seed: int) -> Simulated:
    """Simulate the reorder points. A cycle runs from one arrival to the next."""
    totals = np.zeros((2, len(policy.order_quantity)))
    for draw in _draws(seed)[0]:
        left = policy.reorder_point - items.lead_time_demand - items.lead_time_demand_sd * draw
        totals += _held_and_short(left + policy.order_quantity, left)
    return _result(items, items.annual_demand / policy.order_quantity, totals)


def _draws(seed: int) -> Floats:
    """Return two series of stratified standard normal draws, shape (2, batches, batch, 1)."""
    rng = np.random.default_rng(seed)
    slices = np.array([rng.permutation(CYCLES) for _ in range(2)])
    draws: Floats = ndtri((slices + rng.random(slices.shape)) / CYCLES)
    return draws.reshape(2, -1, _BATCH, 1)


def _held_and_short(start: Floats, end: Floats) -> Floats:
    """Return mean stock and units short, summed over cycles in which net stock falls linearly."""
    top, bottom = start.clip(0), end.clip(0)
    fall, served = start - end, top - bottom
    in_stock = np.divide(served, fall, out=np.ones_like(fall), where=fall != 0)
    return np.array([(in_stock * (top + bottom)).sum(axis=0) / 2, (fall - served).sum(axis=0)])


def _result(items: Items, orders_per_year: Floats, totals: Floats) -> Simulated:
    held, short = (totals / CYCLES).clip(0)
    cost = orders_per_year * (items.order_cost + items.shortage_cost * short)
    fill_rate = 1 - short * orders_per_year / items.annual_demand
    return Simulated(cost + items.holding_cost * held, fill_rate.clip(0))
