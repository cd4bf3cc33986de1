"""Chooses the best shipments once the prices are fixed.

Each further unit earns a country no more than the last, and costs a transfer once its DC's own
stock is gone. A greedy allocation, most valuable units first, is therefore exact.
"""

from dataclasses import dataclass, replace

import numpy as np

from solvers.clearance.arrays import Flags, Floats, Ints, take_in_order
from solvers.clearance.countries.problem import CountryPlan, CountryProblem
from solvers.clearance.countries.profit import (
    evaluate,
    margin_and_demand,
    meets_limits,
    profitable_demand,
    under_minimum,
    units_unsold_over_limit,
)


@dataclass(frozen=True, eq=False)
class ShadowPrices:
    """The value of one more unit in each constraint that links countries (its Lagrange
    multiplier).
    """

    pooled: Floats
    """The value of a unit in any DC, shape (clusters,)."""
    local: Floats
    """The extra value of its being in a given DC, at most a transfer's cost, shape
    (DCs, clusters).
    """
    sold: float = 0.0
    """The reward for each unit sold, from the salvage limit."""
    shipped: float = 0.0
    """The reward for each unit shipped, from the limit on DC leftovers."""
    country_minimum: Floats | float = 0.0
    """The reward for each unit towards a country's minimum, shape (countries,)."""

    def midway_to(self, other: "ShadowPrices") -> "ShadowPrices":
        """Return the average of these prices and the `other` ones."""
        return ShadowPrices(
            (self.pooled + other.pooled) / 2,
            (self.local + other.local) / 2,
            (self.sold + other.sold) / 2,
            (self.shipped + other.shipped) / 2,
            (self.country_minimum + other.country_minimum) / 2,
        )


def allocate(
    problem: CountryProblem, margin: Floats, demand: Floats, unit_cost: Floats
) -> tuple[Ints, ShadowPrices]:
    """Return the most profitable whole shipments, shape (countries, clusters), and shadow prices.

    `margin` per unit and `demand` have shape (countries, clusters, stages), and `unit_cost` is the
    cost of shipping a unit, shape (countries, clusters).
    """
    sizes, values = _lots(problem, margin, demand)
    values -= unit_cost[..., None]
    units = np.zeros_like(problem.cap)
    pooled, local = np.zeros(units.shape[1]), np.zeros(problem.dc_stock.shape)
    for cluster, stock in enumerate(problem.dc_stock.T):
        size, value = sizes[:, cluster], values[:, cluster]
        country, lot = np.nonzero((size > 0) & (value > 1e-12))
        order = np.argsort(-value[country, lot], kind="stable")
        country, lot = country[order], lot[order]
        size, value = size[country, lot], value[country, lot]
        own = np.zeros_like(size)
        for dc, held in enumerate(stock):
            served = problem.dc_of[country] == dc
            own[served] = take_in_order(size[served], held)
            local[dc, cluster] = value[served & (own < size)].max(initial=0)
        value = np.concatenate([value, value - problem.transfer_cost[cluster]])
        size = np.concatenate([own, size - own]) * (value > 0)
        order = np.argsort(-value, kind="stable")
        taken = take_in_order(size[order], stock.sum())
        np.add.at(units[:, cluster], np.tile(country, 2)[order], taken)
        pooled[cluster] = value[order][taken < size[order]].max(initial=0)
    return units, ShadowPrices(pooled, np.clip(local - pooled, 0, problem.transfer_cost))


def _lots(problem: CountryProblem, margin: Floats, demand: Floats) -> tuple[Ints, Floats]:
    """Cut each cap into lots of units that earn the same. Return their sizes and unit values."""
    stock, cap = problem.stock[..., None], problem.cap[..., None]
    ends = np.cumsum(demand, axis=2) - stock
    cuts = np.sort(np.clip(np.dstack([0 * cap, np.floor(ends), np.ceil(ends), cap]), 0, cap))
    sizes = np.diff(cuts).astype(np.int64)
    first = stock + cuts[..., :-1]
    stages = demand[:, :, None, :]
    sold = take_in_order(stages, first + 1) - take_in_order(stages, first)
    return sizes, (sold * margin[:, :, None, :]).sum(axis=-1)


def best_shipments(problem: CountryProblem, steps: Ints) -> tuple[CountryPlan, ShadowPrices]:
    """Return the best plan at these ladder steps, ignoring the side limits, and its
    shadow prices.
    """
    margin, demand = margin_and_demand(problem, steps)
    units, prices = allocate(
        problem, margin, profitable_demand(margin, demand), problem.shipping_cost
    )
    return evaluate(problem, units, steps), prices


def best_shipments_within_limits(
    problem: CountryProblem, steps: Ints, served: Flags, prices: ShadowPrices
) -> CountryPlan | None:
    """Return a plan at these ladder steps that meets the side limits, or None if none is found.

    Only the countries marked in `served` get stock. Starting from `prices`, the reward for each
    missed limit is raised until the best shipments meet them all.
    """
    margin, demand = margin_and_demand(problem, steps)
    open_to = replace(problem, cap=problem.cap * served[:, None])
    sold, shipped, topped_up = (
        prices.sold,
        prices.shipped,
        prices.country_minimum + np.zeros(len(served)),
    )
    for rise in problem.regular_price.max() * np.geomspace(1e-5, 1e3, 40):
        cost = problem.shipping_cost - shipped - topped_up[:, None]
        units, _ = allocate(open_to, margin + sold, profitable_demand(margin + sold, demand), cost)
        plan = evaluate(problem, units, steps)
        if meets_limits(problem, plan):
            return plan
        sold += rise * bool(units_unsold_over_limit(problem, plan))
        shipped += rise * (units.sum() < problem.min_shipped)
        topped_up[under_minimum(problem, units)] += rise
    return None
