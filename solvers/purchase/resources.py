"""What plans use of the shared resources.

A cell is one resource in one period. Cells are numbered by resource and then by period.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array

from solvers.purchase.inventory import project_plan
from solvers.purchase.problem import Flags, Floats, Integers, Plan, PurchaseProblem

TOLERANCE = 1e-7


class ResourceUse:
    """The problem's resources as sparse matrices."""

    def __init__(self, problem: PurchaseProblem) -> None:
        self.problem, slots = problem, problem.slots
        self.shape = len(problem.resources), problem.periods
        self.per_multiple = self._by_cell("arrivals", slots.arrives, problem.slot_multiple)
        """By slot and cell: what one multiple takes."""
        self.per_value = self._by_cell("spending", slots.placed, np.ones(len(slots.offer)))
        """By slot and cell: what one unit of money takes."""
        first_offers = np.unique(problem.offers.line, return_index=True)[1]
        self.per_unit_held = self._by_offer("stock")[first_offers]
        """By line and resource: what one unit on hand takes."""

    def flows(self, plan: Plan) -> Floats:
        """Return what the plan's arrivals and spending use, by resource and period."""
        use = plan @ self.per_multiple
        if self.per_value.nnz:
            use = use + self.problem.values(plan) @ self.per_value
        return np.asarray(use, np.float64).reshape(self.shape)

    def of(self, plan: Plan) -> Floats:
        """Return what the plan, and the stock under it, use by resource and period."""
        use = self.flows(plan)
        if self.per_unit_held.nnz:
            path = project_plan(self.problem, plan)
            use += self.per_unit_held.T @ (path.stock + self.problem.lines.demand - path.lost)
        return use

    @cached_property
    def per_first_multiple(self) -> coo_array:
        """Return, by slot and cell, what one multiple takes at the price before any break."""
        problem = self.problem
        value = diags_array(problem.slots.prices[:, 0] * problem.slot_multiple)
        use = csr_array(self.per_multiple + value @ self.per_value)
        use.eliminate_zeros()
        return use.tocoo()

    def multiples_by_cell(self, chosen: Flags) -> tuple[Floats, Floats]:
        """Return the least and the most that a multiple of the chosen slots takes of each cell."""
        use = self.per_first_multiple
        own = chosen[use.coords[0]]
        smallest, largest = np.full(use.shape[1], np.inf), np.zeros(use.shape[1])
        np.minimum.at(smallest, use.coords[1][own], use.data[own])
        np.maximum.at(largest, use.coords[1][own], use.data[own])
        return smallest.reshape(self.shape), largest.reshape(self.shape)

    @cached_property
    def committed(self) -> Floats:
        """Return what stock, open orders and overrides use, by resource and period."""
        return self.booked + self.of(self.problem.overrides)

    @cached_property
    def booked(self) -> Floats:
        return np.array([each.booked for each in self.problem.resources]).reshape(self.shape)

    @cached_property
    def capacity(self) -> Floats:
        return np.array([each.capacity for each in self.problem.resources]).reshape(self.shape)

    @cached_property
    def limit(self) -> Floats:
        """Return the most that a plan may use. Commitments stand even if they pass the capacity."""
        return np.asarray(np.maximum(self.capacity, self.committed) - self.booked)

    def passed(self, plan: Plan) -> Integers:
        """Return the resources of which the plan uses too much in some period."""
        return np.flatnonzero((self.of(plan) > self.limit + TOLERANCE).any(axis=1))

    def _by_offer(self, basis: str) -> csr_array:
        """Return the use of the resources of one basis, by offer and resource."""
        own = [(at, each) for at, each in enumerate(self.problem.resources) if each.basis == basis]
        none = np.zeros(0, np.int64)
        offers = np.concatenate([none, *(each.offers for _, each in own)])
        numbers = np.concatenate([none, *(np.full(len(each.use), at) for at, each in own)])
        use = np.concatenate([np.zeros(0), *(each.use for _, each in own)])
        shape = len(self.problem.offers.line), self.shape[0]
        return csr_array((use[use > 0], (offers[use > 0], numbers[use > 0])), shape)

    def _by_cell(self, basis: str, period: Integers, amount: Floats) -> csr_array:
        by_slot = self._by_offer(basis)[self.problem.slots.offer].tocoo()
        slot, resource = by_slot.coords
        cells = resource.astype(np.int64) * self.shape[1] + period[slot]
        shape = len(period), self.shape[0] * self.shape[1]
        return csr_array((by_slot.data * amount[slot], (slot, cells)), shape)
