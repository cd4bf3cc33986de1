"""Lagrangian prices on a period's capacities, and the bound that they give on its choice."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse import csr_array, diags_array

from solvers.purchase.problem import Floats, Integers
from solvers.purchase.rolling.choice import Choice

SWEEPS = 4
"""How often the families of capacities are priced in turn."""
LEAST_PRICE = 1e-3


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


def relax(choice: Choice, refinements: int) -> Relaxation:
    """Price the capacities so that the steps still worth taking just fit in them.

    Steps alone miss the money that minimum values take, so a budget's price is then searched for
    on the bound itself: in powers of ten, and then by halving that step `refinements` times.
    """
    steps = _GainingSteps(choice)
    best = relaxation_at(choice, steps.priced(np.zeros(len(choice.room))))
    if not (choice.thresholds > 0).any():
        return best
    for budget in np.unique(choice.per_value.indices).tolist():
        at = partial(_with_budget_at, choice, steps, best.prices, budget)
        price = max(best.prices[budget], LEAST_PRICE)
        if (trial := at(10 * price)).bound <= best.bound and not best.prices[budget]:
            continue
        while trial.bound > best.bound:
            best, price = trial, 10 * price
            trial = at(10 * price)
        for halving in range(1, refinements + 1):
            factor = 10 ** (0.5**halving)
            for moved in price * factor, price / factor:
                if (trial := at(moved)).bound > best.bound:
                    best, price = trial, moved
                    break
    return best


class _GainingSteps:
    """The steps that lower a row's cost, and what they take of the capacities that they pass."""

    def __init__(self, choice: Choice) -> None:
        steps, self.room = choice.curves.steps, choice.room
        gains = np.flatnonzero(steps.cost < 0)
        row, self.cost = steps.row[gains], steps.cost[gains]
        use = diags_array(steps.width[gains], dtype=float) @ choice.per_multiple[row]
        self.use = csr_array(use + diags_array(steps.value[gains].clip(0)) @ choice.per_value[row])
        entries = self.use.tocoo()
        step, capacity = entries.coords
        passed = (self.use.sum(axis=0) > choice.room)[capacity] & (entries.data > 0)
        family = choice.family[capacity]
        members = (passed & (family == each) for each in np.unique(family[passed]))
        self.families = [(step[own], capacity[own], entries.data[own]) for own in members]

    def priced(self, prices: Floats, but: int = -1) -> Floats:
        """Set these prices in place, family by family, except that of one capacity."""
        families = [each for each in self.families if each[1][0] != but]
        for step, capacity, amount in families * (SWEEPS if len(families) > 1 and but < 0 else 1):
            prices[capacity] = 0
            loss = (self.cost + self.use @ prices)[step] / amount
            own = loss < 0
            critical = critical_ratios(capacity[own], loss[own], amount[own], self.room)
            prices[capacity] = (-critical).clip(0)[capacity]
        return prices


def _with_budget_at(
    choice: Choice, steps: _GainingSteps, prices: Floats, budget: int, price: float
) -> Relaxation:
    prices = prices.copy()
    prices[budget] = price
    return relaxation_at(choice, steps.priced(prices, but=budget))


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
