"""Lagrangian prices on a period's capacities, and the bound that they give on its choice."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array

from solvers.purchase.problem import Floats, Integers
from solvers.purchase.rolling.choice import Choice

SWEEPS = 4
"""How often the families of capacities are priced in turn."""


@dataclass(frozen=True)
class Relaxation:
    """The best choice if capacities could be bought at their prices."""

    prices: Floats
    """By capacity."""
    row_costs: Floats
    """By row, and 0 for those in an order with terms."""
    order_costs: Floats
    """By order, rows included."""
    bound: float
    """No choice within the capacities costs less."""


def relax(choice: Choice) -> Relaxation:
    """Price the capacities so that the steps still worth taking just fit in them."""
    steps = choice.curves.steps
    gains = np.flatnonzero(steps.cost < 0)
    row = steps.row[gains]
    use = diags_array(steps.width[gains], dtype=float) @ choice.per_multiple[row]
    use = csr_array(use + diags_array(steps.value[gains].clip(0)) @ choice.per_value[row])
    prices, entries = np.zeros(len(choice.room)), use.tocoo()
    step, capacity = entries.coords
    passed = (use.sum(axis=0) > choice.room)[capacity] & (entries.data > 0)
    families = [
        passed & (choice.family[capacity] == f) for f in np.unique(choice.family[capacity[passed]])
    ]
    for own in families * (SWEEPS if len(families) > 1 else 1):
        prices[capacity[own]] = 0
        loss = (steps.cost[gains] + use @ prices)[step[own]] / entries.data[own]
        critical = critical_ratios(capacity[own], loss, entries.data[own], choice.room)
        prices[capacity[own]] = (-critical).clip(0)[capacity[own]]
    return relaxation_at(choice, prices)


def relaxation_at(choice: Choice, prices: Floats) -> Relaxation:
    """Return the bound at these prices. Each threshold is priced too, by its last step."""
    curves, steps = choice.curves, choice.curves.steps
    per_multiple, per_value = choice.per_multiple @ prices, choice.per_value @ prices
    cost = curves.cost + curves.size * per_multiple[curves.row]
    cost += curves.value * per_value[curves.row]
    order_costs = np.zeros(len(choice.charges))
    own = np.flatnonzero(choice.has_terms[steps.row] & (steps.value > 0))
    row, value = steps.row[own], steps.value[own]
    ratio = (steps.cost[own] + steps.width[own] * per_multiple[row]) / value + per_value[row]
    for threshold, charge in zip(choice.thresholds.T, choice.charges.T, strict=True):
        if len(charge) and np.isfinite(charge).any():
            reward = critical_ratios(choice.order[row], ratio, value, threshold)
            # An order that cannot reach its threshold has no critical step, and so is ruled out.
            most = choice.by_order(np.maximum.reduceat(curves.value, curves.starts[:-1]))
            reward = np.where(np.isfinite(reward), reward.clip(0), 0.0)
            lowest, _ = curves.lowest(
                cost - np.append(reward, 0)[choice.order[curves.row]] * curves.value
            )
            placed = choice.by_order(lowest) + reward * threshold + charge
            order_costs = np.minimum(order_costs, np.where(most >= threshold - 1e-6, placed, 0))
    row_costs = curves.lowest(cost)[0] * ~choice.has_terms
    bound = row_costs.sum() + order_costs.sum() - prices[prices > 0] @ choice.room[prices > 0]
    return Relaxation(prices, row_costs, order_costs, float(bound))


def critical_ratios(group: Integers, ratio: Floats, amount: Floats, level: Floats) -> Floats:
    """Take each group's items by rising ratio, and return the ratio of the one that passes `level`.

    It is infinite for a group whose amounts never do.
    """
    ranked = np.lexsort((ratio, group))
    group, ratio, amount = group[ranked], ratio[ranked], amount[ranked]
    so_far = amount.cumsum()
    so_far -= (so_far - amount)[group.searchsorted(group)]
    critical, past = np.full(len(level), np.inf), so_far > level[group]
    np.minimum.at(critical, group[past], ratio[past])
    return critical
