"""The best shipments once prices are fixed.

Each further unit earns a country no more than the last, and costs a transfer once its DC's own
stock is gone. So handing out the most valuable units first is exact.
"""

from dataclasses import dataclass

import numpy as np

from solvers.clearance.arrays import Floats, Ints, take_in_order
from solvers.clearance.countries.problem import CountryProblem


@dataclass(frozen=True, eq=False)
class ShadowPrices:
    """What one more unit is worth in each constraint that ties countries together."""

    pooled: Floats
    """By cluster: a unit in any DC."""
    local: Floats
    """By DC and cluster: its being in this DC. It is at most the cost of a transfer."""
    sold: float = 0.0
    shipped: float = 0.0
    topped_up: Floats | float = 0.0
    """By country: a unit toward its minimum."""

    def midway_to(self, other: "ShadowPrices") -> "ShadowPrices":
        return ShadowPrices(
            (self.pooled + other.pooled) / 2,
            (self.local + other.local) / 2,
            (self.sold + other.sold) / 2,
            (self.shipped + other.shipped) / 2,
            (self.topped_up + other.topped_up) / 2,
        )


def allocate(
    problem: CountryProblem, margin: Floats, demand: Floats, unit_cost: Floats
) -> tuple[Ints, ShadowPrices]:
    """Give the best whole units for these stages, and the stock prices that support them."""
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
    """Cut each cap into runs of units that earn the same: their sizes, and what a unit earns."""
    stock, cap = problem.stock[..., None], problem.cap[..., None]
    ends = np.cumsum(demand, axis=2) - stock
    cuts = np.sort(np.clip(np.dstack([0 * cap, np.floor(ends), np.ceil(ends), cap]), 0, cap))
    sizes = np.diff(cuts).astype(np.int64)
    first = stock + cuts[..., :-1]
    stages = demand[:, :, None, :]
    sold = take_in_order(stages, first + 1) - take_in_order(stages, first)
    return sizes, (sold * margin[:, :, None, :]).sum(axis=-1)
