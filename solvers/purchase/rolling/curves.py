"""Cost curves: what each size of a slot's order costs, against ordering nothing.

A unit that the turn does not need is worth what it would cost from a later slot, less its holding
until then. That is the worth of waiting, and it is what sizes an economic order.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.purchase.goals import read_curves
from solvers.purchase.inventory import multiples_covering, multiples_within
from solvers.purchase.problem import NEVER, Flags, Floats, Integers, PurchaseProblem
from solvers.purchase.rolling.requirements import Needs, PartialPlan
from solvers.purchase.rolling.weights import RANK, curve_weight, shortfall_weight

LOOK_AHEAD = np.array([0, 1, 2, 3, 4, 5, 6, 8, 11, 15, 21, 30, 10**6])
"""Curves bend where an order lasts this many periods beyond its turn."""


@dataclass(frozen=True)
class Steps:
    """The curves' lower convex hulls, as steps from one size to the next, sorted by row."""

    row: Integers
    size: Integers
    """The size that the step reaches."""
    width: Integers
    cost: Floats
    value: Floats
    """What the step adds to the cost, and to the order's value."""


@dataclass(frozen=True)
class CostCurves:
    """Points sorted by row and then by size. Each row starts with no order, at no cost.

    Between two points a curve is straight, except that no size lies under the row's minimum.
    """

    row: Integers
    size: Integers
    """In multiples."""
    cost: Floats
    value: Floats
    """What the supplier charges for it."""
    minimum: Integers
    """By row."""
    unaided: Floats
    """By row: what lost sales and shortfall cost with no order, in the turn and later."""

    @cached_property
    def starts(self) -> Integers:
        """Return where each row's points start, and then their count."""
        return self.row.searchsorted(np.arange(len(self.minimum) + 1))

    def lowest(self, costs: Floats) -> tuple[Floats, Integers]:
        """Return each row's lowest of these costs by point, and the first point that has it."""
        lowest = np.minimum.reduceat(costs, self.starts[:-1])
        points = np.where(costs <= lowest[self.row], np.arange(len(costs)), len(costs))
        return lowest, np.minimum.reduceat(points, self.starts[:-1])

    def read(self, sizes: Integers) -> tuple[Floats, Floats]:
        """Return the cost and the value of one size in each row."""
        below = np.add.reduceat(self.size <= sizes[self.row], self.starts[:-1], dtype=np.int64)
        left = self.starts[:-1] + below - 1
        right = np.minimum(left + 1, self.starts[1:] - 1)
        along = (sizes - self.size[left]) / np.maximum(self.size[right] - self.size[left], 1)
        cost, value = (y[left] + along * (y[right] - y[left]) for y in (self.cost, self.value))
        return cost, value

    @cached_property
    def steps(self) -> Steps:
        kept = np.arange(len(self.row))
        while True:
            inner = np.diff(self.row[kept]) == 0
            slope = np.diff(self.cost[kept]) / np.where(inner, np.diff(self.size[kept]), 1)
            above = slope[:-1] > slope[1:] + 1e-9 * np.abs(slope[1:])
            if not (above := above & inner[:-1] & inner[1:]).any():
                break
            kept = np.delete(kept, np.flatnonzero(above) + 1)
        left, right = kept[:-1][inner], kept[1:][inner]
        return Steps(
            self.row[right],
            self.size[right],
            self.size[right] - self.size[left],
            self.cost[right] - self.cost[left],
            self.value[right] - self.value[left],
        )


def periods_ahead(problem: PurchaseProblem, needs: Needs) -> Integers:
    """Return the periods at which each curve bends, from the last of its turn to the horizon."""
    stop = problem.lines.stop[problem.slot_line[needs.slot]]
    count = LOOK_AHEAD.searchsorted((stop - needs.turn_stop).max(initial=0)) + 1
    return np.asarray(np.minimum(needs.turn_stop[:, None] + LOOK_AHEAD[:count], stop[:, None]) - 1)


def cost_curves(planned: PartialPlan, needs: Needs, reach: Integers, waits: Flags) -> CostCurves:
    """Return a curve for each row of `needs`.

    `reach` is the size that each may need to meet a term. A row that `waits` gains nothing by
    ordering now, so its curve never falls.
    """
    problem, own = planned.problem, planned.problem.slots.take(needs.slot)
    line, multiple = problem.slot_line[needs.slot], problem.slot_multiple[needs.slot, None]
    blocks, worth = _blocks(problem, needs)
    ends = multiples_covering(blocks, multiple)
    bends = _bends_in_turn(planned, needs)
    breaks = np.where(own.break_sizes < NEVER, own.break_sizes, 0)[:, 1:]
    sizes = np.column_stack(
        [
            *(ends, multiples_covering(bends, multiple), multiples_within(bends, multiple)),
            *(needs.scarce_sizes, breaks, breaks - 1, own.minimum, reach, 0 * reach),
        ]
    )
    sizes = np.sort(sizes.clip(own.minimum[:, None], needs.most[:, None]), axis=1)
    sizes = np.column_stack([0 * reach, sizes])
    row, column = np.nonzero(np.diff(sizes, axis=1, prepend=-1))
    size = sizes[row, column]
    units = size * multiple[row, 0]

    value = units * own.prices[row, (own.break_sizes[row] <= size[:, None]).sum(axis=1) - 1]
    money = value * problem.lines.priced[line][row]
    for block in range(ends.shape[1] + 1):
        # Worth falls from block to block, so each fall is charged on all the units past it.
        past = size - ends[row, block - 1] if block else size
        fall = worth[:, block - 1] - worth[:, block] if block else -worth[:, 0]
        money += past.clip(0) * (fall * multiple[:, 0])[row]
    missed = _cost_of_turn(planned, needs, row, units)
    unaided = missed[size == 0]
    cost = money + missed - unaided[row]
    least = units * (problem.lines.holding_cost[line][row] + 1e-6) / RANK
    cost = np.where(waits[row], np.maximum(cost, least), cost)
    widths = np.diff(needs.scarce_sizes, axis=1, prepend=0)
    starts = needs.scarce_sizes - widths
    for step in np.flatnonzero(needs.scarce_gains.any(axis=0)).tolist():
        taken = (size - starts[row, step]).clip(0, widths[row, step])
        cost -= taken * needs.scarce_gains[row, step]
    forgone = (needs.scarce_gains.clip(0) * widths).sum(axis=1)
    return CostCurves(row, size, cost, value, own.minimum, unaided + forgone)


def _blocks(problem: PurchaseProblem, needs: Needs) -> tuple[Floats, Floats]:
    """Return the units at which each block of an order ends, and what a unit in it is worth.

    The first block is the turn's. Worth has one more column, for the units past the last block.
    """
    lines, line = problem.lines, problem.slot_line[needs.slot]
    rows, stop = np.arange(len(line))[:, None], lines.stop[line, None]
    holding, arrives = lines.holding_cost[line, None], problem.slots.arrives[needs.slot, None]
    due = periods_ahead(problem, needs)[:, 1:]
    takes_over = np.minimum(needs.turn_stop[:, None], stop - 1)
    at_horizon = lines.leftover_worth[line] * lines.priced[line, None]
    turn = needs.later_cost[rows, takes_over] + holding * takes_over
    turn = np.where(needs.turn_stop[:, None] < stop, turn, at_horizon[:, :1])
    leftover = (lines.leftover_units[line] - needs.position[rows, stop - 1]) * lines.priced[
        line, None
    ]
    units = np.hstack([needs.turn_units[:, None], needs.required[rows, due], leftover])
    later = np.hstack([needs.later_cost[rows, due], at_horizon - holding * stop, -holding * stop])
    turn = np.where(np.isfinite(turn), turn, problem.slots.usual_cost[needs.slot, None])
    worth = np.hstack([turn, later + holding * arrives])
    return np.maximum.accumulate(units, axis=1), np.minimum.accumulate(worth, axis=1)


def _bends_in_turn(planned: PartialPlan, needs: Needs) -> Floats:
    """Return the units at which the cost of the turn's lost sales and shortfall bends most."""
    problem, rows = planned.problem, np.arange(len(needs.slot))[:, None]
    arrives, line = problem.slots.arrives[needs.slot, None], problem.slot_line[needs.slot]
    span = (needs.turn_stop[:, None] - 1 - arrives).clip(0)
    periods = arrives + (span * np.linspace(0, 1, min(span.max() + 1, 5))).round().astype(np.int64)
    bends = [needs.required[rows, periods], needs.lost_so_far[rows, periods[:, -1:]]]
    if (weighed := planned.on_curve[needs.slot, None]).any():
        points = problem.lines.curve_units[line] - planned.curve_units[line, None]
        bends.append(points.clip(0) * weighed)
    return np.hstack(bends)


def _cost_of_turn(planned: PartialPlan, needs: Needs, row: Integers, units: Floats) -> Floats:
    """Return, for each point, the weighted lost sales and shortfall, or the expected cost."""
    problem = planned.problem
    line, arrives = problem.slot_line[needs.slot][row], problem.slots.arrives[needs.slot][row]
    weighed, turn_stop = planned.on_curve[needs.slot][row], needs.turn_stop[row]
    lost = (needs.lost_so_far[row, turn_stop - 1] - units).clip(0) * (turn_stop > arrives)
    missed = RANK * lost
    # A turn costs nothing once it has all that it needs, so most points are done at once.
    points = np.flatnonzero(~weighed & (units < needs.turn_units[row]))
    for offset in range(int((turn_stop - arrives).max())):
        points = points[arrives[points] + offset < turn_stop[points]]
        cells = row[points], arrives[points] + offset
        stock = needs.position[cells] + np.maximum(units[points], needs.lost_so_far[cells])
        missed[points] += (problem.lines.target[line[points], cells[1]] - stock).clip(0)
    cost = missed * problem.lines.priority[line] * shortfall_weight(problem)
    if weighed.any():
        own = line[weighed]
        expected = read_curves(problem.lines, own, units[weighed] + planned.curve_units[own])
        cost[weighed] = expected * curve_weight(problem)
    return np.asarray(cost)
