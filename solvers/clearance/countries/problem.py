"""The data types of Model I: the problem, a plan, the state of a search and bounds on prices.

A *gain* is the profit above salvaging all stock where it lies. The *side limits* are the country
minimum and the two limits on leftovers.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solvers.clearance.arrays import Flags, Floats, Ints, sum_by_owner


@dataclass(frozen=True, eq=False)
class CountryProblem:
    """The data of Model I. The source's symbols are in brackets.

    An array has shape (countries, clusters) unless its docstring says otherwise.
    """

    dc_of: Ints
    """The number of the DC that serves each country, shape (countries,) [a(m)]."""
    group_of: Ints
    """The number of each cluster's group, shape (clusters,)."""
    salvage_price: Floats
    """What a unit left after the sale is worth, shape (clusters,) [psaldero]."""
    transfer_cost: Floats
    """The cost of moving a unit between DCs, shape (clusters,) [C_A x mean P]."""
    dc_stock: Ints
    """The units in the DCs, shape (DCs, clusters) [I_agn]."""
    stock: Ints
    """The units already in the country [I_mgn]."""
    cap: Ints
    """The most units that the country may get [B_mgn]."""
    regular_price: Floats
    """The price before the sale [P_mgn].

    It is 0 where a country does not sell a cluster, and so are its stock, cap and demand.
    """
    regular_demand: Floats
    """The units demanded between now and the sale [D_mgn]."""
    ladder: Floats
    """The price at each step from the lowest, shape (countries, clusters, steps) [p_mgk].

    A group's clusters share their steps.
    """
    top_step: Ints
    """The highest step allowed. The steps above it are padding."""
    demand: Floats
    """The first period's demand in units at each step, with the shape of `ladder` [D_mgnk]."""
    demand_factor: Floats
    """The decay of demand, shape (periods,) [tiempo^w]."""
    revenue_factor: Floats
    """The weight of revenue, which never rises, shape (periods,) [1, or tiempo^w in 3.25]."""
    shipping_rate: float
    """The cost of shipping a unit, as a share of its regular price [C_E]."""
    min_country_units: int = 0
    """A country gets nothing, or at least this many units in all [Q_m]."""
    min_sold: float = 0.0
    """The units that must sell to keep within the salvage limit [(1 - S_T) x all stock]."""
    min_shipped: int = 0
    """The units that must leave the DCs [(1 - S_A) x their stock]."""

    @property
    def periods(self) -> int:
        """The number of clearance periods."""
        return len(self.demand_factor)

    @property
    def has_country_minimum(self) -> bool:
        """Whether the minimum can bind. With whole units, a minimum of 1 cannot."""
        return self.min_country_units > 1

    @property
    def has_side_limits(self) -> bool:
        """Whether any limit links the groups, so that they cannot simply be solved apart."""
        return bool(self.min_sold or self.min_shipped or self.has_country_minimum)

    @property
    def shipping_cost(self) -> Floats:
        """The cost of shipping one unit, shape (countries, clusters)."""
        return self.shipping_rate * self.regular_price

    @property
    def total_salvage_value(self) -> float:
        """What all stock would fetch at its salvage price. Profit is this plus the gain."""
        return float((self.stock.sum(axis=0) + self.dc_stock.sum(axis=0)) @ self.salvage_price)

    @property
    def groups(self) -> list[Ints]:
        """The cluster numbers of each group."""
        return [np.flatnonzero(self.group_of == group) for group in np.unique(self.group_of)]

    @property
    def allowed_steps(self) -> Flags:
        """Which ladder steps may be chosen, shape (countries, clusters, steps)."""
        return np.arange(self.ladder.shape[2]) <= self.top_step[..., None]

    def dearer(self, cluster: int) -> Flags:
        """Mark, in each country, the clusters of the same group that have a higher
        regular price.
        """
        price = self.regular_price
        above: Flags = (price > price[:, [cluster]]) & (self.group_of == self.group_of[cluster])
        return above

    def by_dc(self, units: Ints) -> Ints:
        """Sum the countries' units by the DC that serves them, giving shape (DCs, clusters)."""
        return sum_by_owner(units, self.dc_of, len(self.dc_stock))

    def group_subproblem(self, clusters: Ints) -> Self:
        """Return the problem of one group's clusters, without the side limits."""
        return replace(
            self,
            group_of=self.group_of[clusters],
            salvage_price=self.salvage_price[clusters],
            transfer_cost=self.transfer_cost[clusters],
            dc_stock=self.dc_stock[:, clusters],
            stock=self.stock[:, clusters],
            cap=self.cap[:, clusters],
            regular_price=self.regular_price[:, clusters],
            regular_demand=self.regular_demand[:, clusters],
            ladder=self.ladder[:, clusters],
            top_step=self.top_step[:, clusters],
            demand=self.demand[:, clusters],
            min_country_units=0,
            min_sold=0.0,
            min_shipped=0,
        )


@dataclass(frozen=True, eq=False)
class CountryPlan:
    """Shipments and prices, with the sales and the gain that they are expected to give."""

    units: Ints
    """The units shipped, shape (countries, clusters) [q_mgn]."""
    steps: Ints
    """The ladder step of each period, shape (countries, clusters, periods)."""
    sales: Floats
    """Expected units sold before the sale and in each period, shape (countries,
    clusters, stages).
    """
    gain: float


@dataclass(frozen=True)
class SearchState:
    """The best plan found so far, and an upper bound on the gain of any plan."""

    plan: CountryPlan
    bound: float

    @property
    def gap(self) -> float:
        """The relative distance from the plan's gain to the bound, or 0 within solver tolerance."""
        size = max(abs(self.bound), abs(self.plan.gain), 1e-9)
        distance = self.bound - self.plan.gain
        return distance / size if distance > 1e-6 + 1e-8 * size else 0.0

    def improved(self, plan: CountryPlan | None = None, bound: float = np.inf) -> "SearchState":
        """Return the state with the better of the two plans and the tighter of the two bounds."""
        best = plan if plan is not None and plan.gain > self.plan.gain else self.plan
        return SearchState(best, min(self.bound, bound))


@dataclass(frozen=True, eq=False)
class PriceBounds:
    """The lowest and highest ladder step allowed, each of shape (countries, clusters, periods).

    Each bound is itself a choice of prices that keeps the price rules.
    """

    lowest: Ints
    highest: Ints

    def contains(self, country: int, clusters: Ints, steps: Ints) -> bool:
        """Tell whether one country's steps for these clusters lie within the bounds."""
        at = country, clusters
        return bool(((self.lowest[at] <= steps) & (steps <= self.highest[at])).all())

    def split(
        self, problem: CountryProblem, country: int, cluster: int, period: int, step: int
    ) -> tuple["PriceBounds", "PriceBounds"]:
        """Branch on one price: return the bounds in which it is at most `step`, and above it."""
        price = problem.regular_price[country]
        peers = problem.group_of == problem.group_of[cluster]
        itself = np.arange(len(price)) == cluster
        cheaper = itself | (peers & (price < price[cluster]))
        dearer = itself | (peers & (price > price[cluster]))
        lowest, highest = self.lowest.copy(), self.highest.copy()
        later, earlier = (
            (country, cheaper, slice(period, None)),
            (country, dearer, slice(period + 1)),
        )
        highest[later] = np.minimum(highest[later], step)
        lowest[earlier] = np.maximum(lowest[earlier], step + 1)
        return PriceBounds(self.lowest, highest), PriceBounds(lowest, self.highest)


def widest_bounds(problem: CountryProblem) -> PriceBounds:
    """Return the bounds that only the minimum discount and the order of clusters set."""
    top = problem.top_step.copy()
    for cluster in range(top.shape[1]):
        tops = np.where(problem.dearer(cluster), problem.top_step, top[:, [cluster]])
        top[:, cluster] = tops.min(axis=1)
    highest = np.repeat(top[..., None], problem.periods, axis=2)
    return PriceBounds(0 * highest, highest)
