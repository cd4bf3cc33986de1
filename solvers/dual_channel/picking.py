"""Continuous review (Q, R): order a fixed quantity whenever stock falls to the reorder point."""

import numpy as np
from scipy.special import ndtr

from schemas.dual_channel.settings import ShortageModel
from solvers.dual_channel.problem import Floats, PickingItems, ReorderPoints

_LEAST_QUANTITY = 1.0
_BISECTION_STEPS = 50


def normal_density(z: Floats) -> Floats:
    """Return the standard normal density at `z`."""
    density: Floats = np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    return density


def plan_picking(items: PickingItems, model: ShortageModel) -> ReorderPoints:
    """Return each item's order quantity and reorder point of least yearly cost.

    At the best quantity, cost is convex in the safety factor, so this bisects on its slope.
    """
    sd, demand = items.lead_time_demand_sd, items.annual_demand

    def per_order(z: Floats) -> Floats:
        return items.order_cost + items.shortage_cost * sd * _loss_function(z, model)[0]

    def quantity(z: Floats) -> Floats:
        return np.sqrt(2 * demand * per_order(z) / items.holding_cost).clip(_LEAST_QUANTITY)

    # On a scale that is logarithmic for large factors, which the worst case can ask for.
    low, step = np.zeros_like(sd), 16.0
    for _ in range(_BISECTION_STEPS):
        step /= 2
        z = np.sinh(low + step)
        saved = items.shortage_cost * demand * _loss_function(z, model)[1] / quantity(z)
        low += step * ((saved > items.holding_cost) & (sd > 0))
    z = np.sinh(low)
    lot = quantity(z)
    cost = per_order(z) * demand / lot + items.holding_cost * (lot / 2 + z * sd)
    return ReorderPoints(lot, items.lead_time_demand + z * sd, z, cost)


def _loss_function(z: Floats, model: ShortageModel) -> tuple[Floats, Floats]:
    """Return a cycle's expected shortage in standard deviations, and how fast it falls with `z`."""
    if model == "normal":
        return normal_density(z) - z * ndtr(-z), ndtr(-z)
    root = np.sqrt(1 + z * z)
    worst = 0.5 / (root + z)
    return worst, worst / root
