"""Model I's problem and plans.

Arrays run over countries, clusters, and then periods or steps of the price ladder. A *gain* is
profit above salvaging all stock where it lies.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solvers.clearance.arrays import Flags, Floats, Ints, add_up


@dataclass(frozen=True, eq=False)
class CountryProblem:
    """The source's symbols are in brackets."""

    dc_of: Ints
    """By country: the DC that serves it [a(m)]."""
    group_of: Ints
    """By cluster."""
    salvage_price: Floats
    """By cluster [psaldero]."""
    transfer_cost: Floats
    """By cluster: of one unit between DCs [C_A x mean P]."""
    dc_stock: Ints
    """By DC and cluster [I_agn]."""
    stock: Ints
    """[I_mgn]"""
    cap: Ints
    """[B_mgn]"""
    regular_price: Floats
    """[P_mgn] It is 0 where a country does not sell a cluster, like its stock, cap and demand."""
    regular_demand: Floats
    """[D_mgn]"""
    ladder: Floats
    """The price at each step, from the lowest [p_mgk]. A group's clusters share their steps."""
    top_step: Ints
    """The highest step allowed. Those above it are padding."""
    demand: Floats
    """At each step, in the first period [D_mgnk]."""
    demand_factor: Floats
    """By period [tiempo^w]."""
    revenue_factor: Floats
    """By period: 1, or tiempo^w in the variant 3.25. It never rises."""
    shipping_rate: float
    """[C_E]"""
    min_country_units: int = 0
    """[Q_m]"""
    min_sold: float = 0.0
    """The units that must sell to keep within the salvage limit [(1 - S_T) x all stock]."""
    min_shipped: int = 0
    """The units that must leave the DCs [(1 - S_A) x their stock]."""

    @property
    def periods(self) -> int:
        return len(self.demand_factor)

    @property
    def has_country_minimum(self) -> bool:
        return self.min_country_units > 1

    @property
    def has_side_limits(self) -> bool:
        return bool(self.min_sold or self.min_shipped or self.has_country_minimum)

    @property
    def shipping_cost(self) -> Floats:
        return self.shipping_rate * self.regular_price

    @property
    def salvage_of_all(self) -> float:
        return float((self.stock.sum(axis=0) + self.dc_stock.sum(axis=0)) @ self.salvage_price)

    @property
    def groups(self) -> list[Ints]:
        """The clusters of each group."""
        return [np.flatnonzero(self.group_of == group) for group in np.unique(self.group_of)]

    @property
    def allowed_steps(self) -> Flags:
        return np.arange(self.ladder.shape[2]) <= self.top_step[..., None]

    def dearer(self, cluster: int) -> Flags:
        """In each country, the clusters of its group that it may never cost more than."""
        price = self.regular_price
        above: Flags = (price > price[:, [cluster]]) & (self.group_of == self.group_of[cluster])
        return above

    def by_dc(self, units: Ints) -> Ints:
        """Add up the countries that each DC serves."""
        return add_up(units, self.dc_of, len(self.dc_stock))

    def group_alone(self, clusters: Ints) -> Self:
        """One group's problem, without the limits that tie groups together."""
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
    units: Ints
    """[q_mgn]"""
    steps: Ints
    """The step of the ladder in each period."""
    sales: Floats
    """Expected in the regular season, and then in each period."""
    gain: float


@dataclass(frozen=True)
class Search:
    """The best plan so far, and a gain that no plan passes."""

    plan: CountryPlan
    bound: float

    @property
    def gap(self) -> float:
        """Differences within the solvers' tolerances count as none."""
        size = max(abs(self.bound), abs(self.plan.gain), 1e-9)
        distance = self.bound - self.plan.gain
        return distance / size if distance > 1e-6 + 1e-8 * size else 0.0

    def improved(self, plan: CountryPlan | None = None, bound: float = np.inf) -> "Search":
        best = plan if plan is not None and plan.gain > self.plan.gain else self.plan
        return Search(best, min(self.bound, bound))
