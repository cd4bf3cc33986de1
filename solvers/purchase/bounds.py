"""Bounds on the goals of lines that compete, from pooling all the room so far."""

import numpy as np

from solvers.purchase.inventory import first_free_arrival, multiples_covering, project_plan, within
from solvers.purchase.problem import FREE, Floats, Integers, PurchaseProblem
from solvers.purchase.resources import ResourceUse
from solvers.purchase.rolling.prices import critical_ratios


def pooled_bounds(problem: PurchaseProblem, lost: float) -> tuple[float, float]:
    """Return a bound on lost sales, and one on the shortfall of any plan that loses only `lost`.

    By each period a line can have received only what all the trucks, or all the budgets, so far
    could bring. Sharing that room out in the best way for that one period is a knapsack.
    """
    lines, path = problem.lines, project_plan(problem, problem.overrides)
    first = first_free_arrival(problem, problem.slots.fixed)
    settled, weight = within(lines.start, first, problem.periods), lines.priority[:, None]
    lost_anyway = float((weight * path.lost * settled).sum())
    short_anyway = float((weight * (lines.target - path.stock).clip(0) * settled).sum())
    counted, position = within(first, lines.stop, problem.periods), path.position(first)
    most_lost, most_short = 0.0, 0.0
    for pool in _pools(problem):
        most_lost = max(most_lost, pool.unmet((path.stock - position) * counted).max())
        # A sale that is lost leaves the stock, which then lacks that much less.
        short = pool.unmet((lines.target - position) * counted) - (lost - lost_anyway)
        most_short = max(most_short, short.clip(0).sum())
    return lost_anyway + most_lost, short_anyway + most_short


class _Pool:
    """The resources of one measure. Lines that any free slot supplies without one are left out."""

    def __init__(self, problem: PurchaseProblem, resources: ResourceUse, numbers: Integers) -> None:
        self.problem, slots, line = problem, problem.slots, problem.slot_line
        count, free = len(problem.lines.stock), slots.fixed == FREE
        resource, per_unit = (
            np.full(len(problem.offers.line), -1),
            np.zeros(len(problem.offers.line)),
        )
        for number in numbers.tolist():
            each = problem.resources[number]
            resource[each.offers], per_unit[each.offers] = number, each.use
        by_value = problem.resources[numbers[0]].basis == "spending"
        use = per_unit[slots.offer] * (slots.prices.min(axis=1) if by_value else 1)
        self.resource, self.use, self.multiple = (
            np.full(count, -1),
            np.full(count, np.inf),
            np.zeros(count),
        )
        self.resource[line[free]] = resource[slots.offer[free]]
        self.multiple[line[free]] = problem.slot_multiple[free]
        np.minimum.at(self.use, line[free], use[free])
        self.resource[line[free & (resource[slots.offer] != self.resource[line])]] = -1
        self.multiple[line[free & (problem.slot_multiple != self.multiple[line])]] = 0
        # A period's room counts from the first arrival of any order that can use it.
        pooled = free & (resource[slots.offer] >= 0)
        cells = resource[slots.offer[pooled]], (slots.placed if by_value else slots.arrives)[pooled]
        usable = np.full(resources.shape, problem.periods)
        np.minimum.at(usable, cells, slots.arrives[pooled])
        room = np.zeros((resources.shape[0], problem.periods + 1))
        spare = (resources.capacity - resources.committed).clip(0)
        np.add.at(room, (np.arange(len(room))[:, None], usable), spare)
        self.room = room[:, :-1].cumsum(axis=1)
        if problem.resources[numbers[0]].basis == "stock":
            # A depot's room is not renewed, but whatever saves a sale has left it.
            self.room = spare.copy()
            self.room[:, 1:] += (
                resources.per_unit_held.T @ project_plan(problem, problem.overrides).lost_so_far
            )[:, :-1]

    def unmet(self, needs: Floats) -> Floats:
        """Return the least weighted units unmet in each period, of these by line and period."""
        line, period = np.nonzero((needs > 0) & ((self.resource >= 0) & (self.use > 0))[:, None])
        need, multiple = needs[line, period], self.multiple[line]
        whole = (multiples_covering(need, np.where(multiple > 0, multiple, np.inf)) - 1).clip(0)
        # The last multiple takes its whole room, but meets only the rest of the need.
        met = np.append(whole * multiple, need - whole * multiple) * np.tile(
            self.problem.lines.priority[line], 2
        )
        taken = np.append(whole * multiple, np.where(multiple > 0, multiple, need)) * np.tile(
            self.use[line], 2
        )
        cell = np.tile(self.resource[line] * self.problem.periods + period, 2)
        met, taken, cell = met[taken > 0], taken[taken > 0], cell[taken > 0]
        price = (-critical_ratios(cell, -met / taken, taken, self.room.ravel())).clip(0)
        unmet = np.bincount(cell, np.minimum(met, price[cell] * taken), len(price))
        unmet = unmet - price * np.where(price > 0, self.room.ravel(), 0)
        return np.asarray(unmet.clip(0).reshape(self.room.shape).sum(axis=0))


def _pools(problem: PurchaseProblem) -> list[_Pool]:
    resources = ResourceUse(problem)
    measures = np.array([each.measure for each in problem.resources])
    return [
        _Pool(problem, resources, np.flatnonzero(measures == measure))
        for measure in sorted(set(measures.tolist()))
    ]
