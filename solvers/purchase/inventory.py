"""The one stock projection, and the net requirements that follow from it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.purchase.problem import FREE, NOISE, Floats, Integers, Plan, PurchaseProblem, Rows


class Projection(NamedTuple):
    """Units, shaped like the demand that was projected."""

    stock: Floats
    """At the end of each period."""
    lost_so_far: Floats
    """The sales lost up to the end of each period."""

    @property
    def lost(self) -> Floats:
        """Return the sales lost in each period, for a projection by line and period."""
        return np.diff(self.lost_so_far, axis=1, prepend=0.0)

    def position(self, since: Integers) -> Floats:
        """Return the stock by line and period, less the sales lost from each line's `since` on.

        Orders that arrive in time to lose none of those sales add their units to this.
        """
        before = self.lost_so_far[np.arange(len(since)), np.maximum(since - 1, 0)] * (since > 0)
        return np.asarray(self.stock - self.lost_so_far + before[:, None])


@dataclass(frozen=True)
class Expiry(Rows):
    """Dated lots, by line and period."""

    units: Floats
    """Those whose last day falls in the period."""
    share: Floats
    """The share of that period in which they still sell."""


def project(opening: Floats, arriving: Floats, demand: Floats, axis: int = 1) -> Projection:
    """Carry stock through the periods along `axis`. A sale that finds no stock is lost.

    `opening` lacks that axis. Arrivals come before the period's demand.
    """
    # This is the balance as if sales waited. Its lowest point so far is what was lost.
    stock = arriving - demand
    lost = np.empty_like(stock)
    if axis == 0:  # NumPy accumulates along a first axis much more slowly than this loop.
        balance, short = opening, np.zeros_like(opening)
        for period in range(len(stock)):
            balance = np.add(balance, stock[period], out=stock[period])
            short = np.maximum(short, -balance, out=lost[period])
    else:
        stock = stock.cumsum(axis=axis) + np.expand_dims(opening, axis)
        np.maximum.accumulate(np.maximum(-stock, 0), axis=axis, out=lost)
    stock += lost
    return Projection(stock, lost)


def arrivals(problem: PurchaseProblem, plan: Plan) -> Floats:
    """Return the units that the plan's orders bring, by line and period."""
    shape = problem.lines.demand.shape
    cells = problem.slot_line * shape[1] + problem.slots.arrives
    units = np.bincount(cells, plan * problem.slot_multiple, shape[0] * shape[1])
    return units.astype(np.float64, copy=False).reshape(shape)


def project_plan(problem: PurchaseProblem, plan: Plan) -> Projection:
    """Project each line's stock under its open orders and the plan."""
    lines = problem.lines
    return project(lines.stock, lines.receipts + arrivals(problem, plan), lines.demand)


def first_free_arrival(problem: PurchaseProblem, fixed: Integers) -> Integers:
    """Return the first period that a free slot can change in each line, or else its `stop`."""
    first, free = problem.lines.stop.copy(), fixed == FREE
    np.minimum.at(first, problem.slot_line[free], problem.slots.arrives[free])
    return first


def within(start: Integers, stop: Integers, periods: int) -> np.ndarray:
    """Mark, by line and period, the periods from each `start` to the one before each `stop`."""
    period = np.arange(periods)
    return np.asarray((period >= start[:, None]) & (period < stop[:, None]))


def net_requirements(target: Floats, position: Floats, start: Integers, stop: Integers) -> Floats:
    """Return, by line and period, the units that must have come to meet every target so far."""
    short = np.where(within(start, stop, target.shape[1]), target - position, 0.0)
    return np.maximum.accumulate(np.maximum(short, 0.0), axis=1)


def multiples_covering(units: Floats, multiple: Floats) -> Integers:
    """Return the fewest multiples that make at least these units."""
    return np.ceil(np.maximum(units - NOISE, 0) / multiple).astype(np.int64)


def multiples_within(units: Floats, multiple: Floats) -> Integers:
    """Return the most multiples that make at most these units, which may be infinite."""
    return np.floor(np.clip((units + NOISE) / multiple, 0, 1e14)).astype(np.int64)
