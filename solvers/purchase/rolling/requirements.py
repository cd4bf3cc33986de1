"""What the slots of one period have to bring, given the orders already planned."""

from dataclasses import dataclass

import numpy as np

from solvers.purchase.goals import on_curve
from solvers.purchase.inventory import (
    multiples_covering,
    multiples_within,
    net_requirements,
    project,
    within,
)
from solvers.purchase.problem import FREE, Flags, Floats, Integers, Plan, PurchaseProblem, Rows


class PartialPlan:
    """The orders planned so far, and what they commit each line to."""

    def __init__(self, problem: PurchaseProblem) -> None:
        self.problem = problem
        self.sizes: Plan = np.zeros_like(problem.overrides)
        self.arriving = problem.lines.receipts.copy()
        """By line and period, in units."""
        self.ceilings = np.full_like(self.arriving, np.inf)
        """By line and period: the most stock that an order arriving then has promised to leave."""
        self.on_curve = on_curve(problem)
        self.curve_units = np.zeros(len(self.arriving))
        """By line: the units of today's order that count on its expected cost curve."""
        self.add(np.flatnonzero(problem.overrides), problem.overrides[problem.overrides > 0])

    def add(self, slots: Integers, sizes: Integers) -> None:
        """Order these multiples in slots that have had none."""
        problem = self.problem
        line, arrives = problem.slot_line[slots], problem.slots.arrives[slots]
        units = sizes * problem.slot_multiple[slots]
        self.sizes[slots] = sizes
        np.add.at(self.arriving, (line, arrives), units)
        np.add.at(self.curve_units, line, units * self.on_curve[slots])
        binds = (sizes > 0) & (problem.slots.fixed[slots] == FREE)
        ceilings = np.where(binds, problem.slots.max_stock[slots], np.inf)
        np.minimum.at(self.ceilings, (line, arrives), ceilings)


@dataclass(frozen=True)
class Needs(Rows):
    """One row for each slot. Matrices are by period, and amounts are in units.

    A slot's turn runs from its arrival until another order can take over. Where a faster offer
    can deliver first, that offer is presumed to bring what is needed until then.
    """

    slot: Integers
    turn_stop: Integers
    required: Floats
    """What the slot must bring to meet every target so far."""
    position: Floats
    lost_so_far: Floats
    """The stock less the sales lost so far, and those sales, if the slot brings nothing."""
    later_cost: Floats
    """The least that a unit due in each period costs from a later slot, less the cost of holding
    a unit from period 0 until that slot arrives."""
    turn_units: Floats
    """What it must bring for its turn. On an expected cost curve, it is the best order."""
    most: Integers
    """The multiples that the ceilings allow."""
    bridges: Flags
    """Whether it may only bring what lasts until a cheaper order of the same period arrives."""
    due: Flags
    """Whether anything is gained by ordering now rather than at the offer's next chance."""
    scarce_sizes: Integers
    scarce_gains: Floats
    """By step, as in `Scarcity`: what each multiple gains because later capacity is scarce."""


def find_needs(planned: PartialPlan, slots: Integers) -> Needs:
    """Return the needs of slots that are placed together, sorted by line and then by arrival."""
    problem, rows = planned.problem, np.arange(len(slots))
    lines, own, line = problem.lines, problem.slots.take(slots), problem.slot_line[slots]
    multiple, stop, arrives = problem.slot_multiple[slots], lines.stop[line], own.arrives
    later_cost, cheapest = _later_slots(problem, line, int(own.placed[0]))
    has_faster, has_slower = np.diff(line, prepend=-1) == 0, np.diff(line, append=-1) == 0
    first_of_line = np.maximum.accumulate(np.where(has_faster, 0, rows))

    delivers = np.isfinite(cheapest)
    since = np.minimum(arrives[first_of_line], _first_period(delivers, stop))
    turn_stop = _first_period(delivers & within(arrives + 1, stop, problem.periods), stop)
    turn_stop = np.where(has_slower, np.minimum(turn_stop, np.roll(arrives, -1)), turn_stop)
    # A cheaper order that is placed later and still arrives in time leaves this one no turn.
    in_time = cheapest.min(
        axis=1, where=within(0 * since, arrives + 1, problem.periods), initial=np.inf
    )
    turn_stop = np.where(in_time < own.usual_cost * (1 - 1e-9), arrives, turn_stop)

    path = project(lines.stock[line], planned.arriving[line], lines.demand[line])
    position = path.position(since)
    required = net_requirements(lines.target[line], position, since, stop)
    presumed = np.where(since < arrives, required[rows, arrives - 1], 0.0)[:, None]
    required = (required - presumed).clip(0)
    lost_so_far = (path.stock - position - presumed).clip(0)
    position += presumed

    best = (lines.curve_units[line, -1] - planned.curve_units[line]).clip(0)
    weighed = planned.on_curve[slots]
    turn_units = np.where(turn_stop > arrives, required[rows, turn_stop - 1], 0.0)
    turn_units = np.where(weighed, best, turn_units)
    until_own = np.where(weighed, best, required[rows, problem.next_own_arrival[slots] - 1])

    bridge = np.maximum(required[rows, np.roll(arrives, -1) - 1], turn_units)
    bridge = multiples_covering(bridge * has_slower, multiple)
    bridge = np.where(bridge > 0, np.maximum(bridge, own.minimum), 0)
    faster = (bridge * multiple).cumsum() - bridge * multiple
    faster -= faster[first_of_line]
    # What faster orders bring is gone by this arrival as far as it saves sales on the way.
    eve, faster_eve = np.maximum(arrives - 1, 0), np.maximum(np.roll(arrives, 1) - 1, 0)
    faster = (faster - path.lost_so_far[rows, eve] + path.lost_so_far[rows, faster_eve]).clip(0) * (
        faster > 0
    )
    ceilings = planned.ceilings[line]
    ceilings[rows, arrives] = np.minimum(ceilings[rows, arrives], own.max_stock)
    room = (ceilings - path.position(arrives)).min(
        axis=1, where=np.arange(problem.periods) >= arrives[:, None], initial=np.inf
    )
    room = np.minimum(room - faster, own.max_stock - position[rows, arrives])
    most = multiples_within(room, multiple)
    most = np.where(has_slower, np.minimum(most, bridge), most)
    return Needs(
        slots,
        turn_stop,
        required,
        position,
        lost_so_far,
        later_cost,
        turn_units,
        np.where(most >= own.minimum, most, 0),
        has_slower,
        (multiples_covering(until_own, multiple) > 0) | (own.price_rise > 0),
        np.zeros((len(slots), 0), np.int64),
        np.zeros((len(slots), 0)),
    )


def _first_period(marked: Flags, otherwise: Integers) -> Integers:
    return np.where(marked.any(axis=1), marked.argmax(axis=1), otherwise)


def _later_slots(problem: PurchaseProblem, line: Integers, placed: int) -> tuple[Floats, Floats]:
    """Return `Needs.later_cost`, and the usual cost of the cheapest later slot by its arrival."""
    distinct, row_of = np.unique(line, return_inverse=True)
    row = np.full(len(problem.lines.stock), -1)
    row[distinct] = np.arange(len(distinct))
    slots, slot_row = problem.slots, row[problem.slot_line]
    later = np.flatnonzero((slots.placed > placed) & (slots.fixed == FREE) & (slot_row >= 0))
    cheapest = np.full((len(distinct), problem.periods), np.inf)
    np.minimum.at(cheapest, (slot_row[later], slots.arrives[later]), slots.usual_cost[later])
    held = np.outer(problem.lines.holding_cost[distinct], np.arange(problem.periods))
    return np.minimum.accumulate(cheapest - held, axis=1)[row_of], cheapest[row_of]
