"""One period's choice: a size on each cost curve, within capacities and suppliers' terms."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from solvers.purchase.problem import NO_TERMS, Floats, Integers
from solvers.purchase.resources import TOLERANCE
from solvers.purchase.rolling.curves import CostCurves


@dataclass(frozen=True)
class MinimumLoad:
    """A truck that is still empty. If it is used, one of its capacities must get its load."""

    capacities: Integers
    loads: Floats


@dataclass(frozen=True)
class Choice:
    """Rows are those of the curves. A capacity is a resource in one period."""

    curves: CostCurves
    per_multiple: csr_array
    per_value: csr_array
    """By row and capacity: what one multiple takes, and what one unit of money takes."""
    room: Floats
    family: Integers
    """By capacity. No row uses two capacities of one family."""
    order: Integers
    """By row: the order to a supplier that it is part of, or `NO_TERMS`."""
    thresholds: Floats
    charges: Floats
    """By order, first with its order cost and then with free freight: the value that the rows must
    add if they add any, and what is then charged. A way that is not open is charged infinitely."""
    minimum_loads: tuple[MinimumLoad, ...]

    @cached_property
    def has_terms(self) -> np.ndarray:
        return np.asarray(self.order != NO_TERMS)

    def by_order(self, amounts: np.ndarray) -> Floats:
        """Add up an amount by row within each order."""
        own = self.has_terms
        return np.bincount(self.order[own], amounts[own], len(self.charges)).astype(np.float64)

    def use(self, sizes: Integers) -> Floats:
        """Return what these sizes take of each capacity."""
        return np.asarray(sizes @ self.per_multiple + self.curves.read(sizes)[1] @ self.per_value)

    def costs(self, sizes: Integers) -> tuple[Floats, Floats]:
        """Return the cost by row, and the charge by order, which is infinite under its minimum."""
        cost, value = self.curves.read(sizes)
        reached = self.by_order(value)[:, None] >= self.thresholds - TOLERANCE
        charge = np.where(reached, self.charges, np.inf).min(axis=1)
        return cost, np.where(self.by_order(sizes) > 0, charge, 0.0)

    def whole_cost(self, sizes: Integers) -> float:
        """Return what a gap is a share of: purchases, charges, and the goals that stay unmet."""
        cost, charge = self.costs(sizes)
        missed = (self.curves.unaided + cost).clip(0)
        return float(missed.sum() + charge.sum() + self.curves.read(sizes)[1].sum())

    def underfilled(self, use: Floats) -> list[MinimumLoad]:
        """Return the trucks that this use would send too empty."""
        return [
            truck
            for truck in self.minimum_loads
            if (use[truck.capacities] > TOLERANCE).any()
            and (use[truck.capacities] < truck.loads - TOLERANCE).all()
        ]

    def rows_using(self, capacities: Integers) -> Integers:
        """Return the rows that take anything of these capacities."""
        users = self._users
        spans = (users.indices[users.indptr[at] : users.indptr[at + 1]] for at in capacities)
        return np.unique(np.concatenate([np.zeros(0, np.int64), *spans]))

    @cached_property
    def _users(self) -> csr_array:
        return csr_array((self.per_multiple + self.per_value).T)
