"""Continuous review: order a fixed quantity whenever stock falls to the reorder point."""

import numpy as np
from scipy.special import ndtr

from schemas.dual_channel.settings import ShortageModel
from solvers.dual_channel.problem import Floats, PickingItems, ReorderPoints

_LEAST_QUANTITY = 1.0
_HALVINGS = 50


def normal_density(z: Floats) -> Floats:
    density: Floats = np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    return density


def plan_picking(items: PickingItems, model: ShortageModel) -> ReorderPoints:
    """With the best quantity put in, cost is convex in the safety factor: bisect on its slope."""
    sd, demand = items.lead_time_demand_sd, items.annual_demand

    def per_order(z: Floats) -> Floats:
        return items.order_cost + items.shortage_cost * sd * _shortage(z, model)[0]

    def quantity(z: Floats) -> Floats:
        return np.sqrt(2 * demand * per_order(z) / items.holding_cost).clip(_LEAST_QUANTITY)

    # On a scale that is logarithmic for large factors, which the worst case can ask for.
    low, step = np.zeros_like(sd), 16.0
    for _ in range(_HALVINGS):
        step /= 2
        z = np.sinh(low + step)
        saved = items.shortage_cost * demand * _shortage(z, model)[1] / quantity(z)
        low += step * ((saved > items.holding_cost) & (sd > 0))
    z = np.sinh(low)
    lot = quantity(z)
    cost = per_order(z) * demand / lot + items.holding_cost * (lot / 2 + z * sd)
    return ReorderPoints(lot, items.lead_time_demand + z * sd, z, cost)


def _shortage(z: Floats, model: ShortageModel) -> tuple[Floats, Floats]:
    """The expected shortage of a cycle in standard deviations, and how fast it falls with z."""
    if model == "normal":
        return normal_density(z) - z * ndtr(-z), ndtr(-z)
    root = np.sqrt(1 + z * z)
    worst = 0.5 / (root + z)
    return worst, worst / root
