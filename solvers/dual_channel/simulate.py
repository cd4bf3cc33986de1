"""Play each policy through many order cycles of random, normal demand.

Stock is held only while there is some, and what is short is backordered. Every item meets the
same random numbers, so its result does not depend on the other rows.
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
    annual_cost: Floats
    fill_rate: Floats
    """The share of units served from stock."""


def simulate_reserve(items: ReserveItems, policy: JointCycle, seed: int) -> Simulated:
    """A cycle runs from one arrival to the next."""
    review = policy.multiple * policy.cycle
    exposed = review + items.lead_time
    early = items.lead_time / exposed
    tally = np.zeros((2, len(review)))
    for whole, part in zip(*_draws(seed), strict=True):
        demand = items.annual_demand * exposed + items.demand_sd * np.sqrt(exposed) * whole
        # The part of that demand that fell in the lead time.
        before = early * demand + items.demand_sd * np.sqrt(early * review) * part
        tally += _held_and_short(policy.order_up_to - before, policy.order_up_to - demand)
    return _result(items, 1 / review, tally)


def simulate_picking(items: PickingItems, policy: ReorderPoints, seed: int) -> Simulated:
    tally = np.zeros((2, len(policy.order_quantity)))
    for draw in _draws(seed)[0]:
        left = policy.reorder_point - items.lead_time_demand - items.lead_time_demand_sd * draw
        tally += _held_and_short(left + policy.order_quantity, left)
    return _result(items, items.annual_demand / policy.order_quantity, tally)


def _draws(seed: int) -> Floats:
    """Two series, in batches. Each has a draw from every thousandth of the distribution."""
    rng = np.random.default_rng(seed)
    slices = np.array([rng.permutation(CYCLES) for _ in range(2)])
    draws: Floats = ndtri((slices + rng.random(slices.shape)) / CYCLES)
    return draws.reshape(2, -1, _BATCH, 1)


def _held_and_short(start: Floats, end: Floats) -> Floats:
    """Summed over cycles in which net stock runs evenly from `start` to `end`."""
    top, bottom = start.clip(0), end.clip(0)
    fall, served = start - end, top - bottom
    in_stock = np.divide(served, fall, out=np.ones_like(fall), where=fall != 0)
    return np.array([(in_stock * (top + bottom)).sum(axis=0) / 2, (fall - served).sum(axis=0)])


def _result(items: Items, orders_per_year: Floats, tally: Floats) -> Simulated:
    held, short = (tally / CYCLES).clip(0)
    cost = orders_per_year * (items.order_cost + items.shortage_cost * short)
    fill_rate = 1 - short * orders_per_year / items.annual_demand
    return Simulated(cost + items.holding_cost * held, fill_rate.clip(0))
