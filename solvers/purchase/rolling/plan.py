"""Choose each period's order in turn, from today to the horizon."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array, hstack

from solvers.purchase.horizon.model import sizes_reaching_terms
from solvers.purchase.inventory import project
from solvers.purchase.lot_sizing import order_just_in_time
from solvers.purchase.problem import FREE, NO_TERMS, Flags, Floats, Integers, Plan, PurchaseProblem
from solvers.purchase.resources import TOLERANCE, ResourceUse
from solvers.purchase.rolling import model
from solvers.purchase.rolling.buying_ahead import buy_ahead, later_overflow
from solvers.purchase.rolling.choice import Choice, MinimumLoad
from solvers.purchase.rolling.curves import CostCurves, cost_curves
from solvers.purchase.rolling.greedy import choose_greedily
from solvers.purchase.rolling.later_prices import WINDOW, LaterPrices, Scarcity
from solvers.purchase.rolling.model import choose_in_scip
from solvers.purchase.rolling.prices import relax
from solvers.purchase.rolling.requirements import Needs, PartialPlan, find_needs


@dataclass(frozen=True)
class RollingPlan:
    plan: Plan
    todays_cost: float
    todays_excess: float
    """What today's order costs, in purchases, charges and weighted goals, and at most how much of
    that another choice on the same curves could save."""


def plan_by_period(problem: PurchaseProblem, deadline: float, *, all_in_scip: bool) -> RollingPlan:
    """Return a plan that keeps every rule. SCIP chooses today's order where lines compete."""
    planner = _Planner(problem, deadline, all_in_scip)
    free = problem.slots.fixed == FREE
    for period in np.unique(problem.slots.placed[free]).tolist():
        pending = np.flatnonzero(free & (problem.slots.placed == period))
        scarcity = planner.scarcity(period)
        while len(pending):
            # Each round gives a line's cheapest offer its turn, with any that are faster.
            first = _preferred(problem, pending)
            pending = np.union1d(
                np.setdiff1d(pending, first), planner.choose(first, period, scarcity)
            )
    return RollingPlan(planner.planned.sizes, planner.todays_cost, planner.todays_excess)


def _preferred(problem: PurchaseProblem, slots: Integers) -> Integers:
    """Return the slots that arrive before every cheaper one of their line, by line and arrival."""
    line, arrives = problem.slot_line[slots], problem.slots.arrives[slots]
    ranked = np.lexsort((arrives, problem.slots.usual_cost[slots], -line))
    key = (line * problem.periods + arrives)[ranked]
    is_first = np.diff(np.minimum.accumulate(key), prepend=key[0] + 1) < 0
    return slots[ranked[is_first]][::-1]


class _Planner:
    def __init__(self, problem: PurchaseProblem, deadline: float, all_in_scip: bool) -> None:
        self.problem, self.deadline, self.all_in_scip = problem, deadline, all_in_scip
        self.planned, self.resources = PartialPlan(problem), ResourceUse(problem)
        self.reach = sizes_reaching_terms(problem, self.resources)
        self.flows = self.resources.per_multiple + self.resources.per_value
        outlook = self.resources.flows(order_just_in_time(problem, problem.slots.fixed))
        tight = (outlook > self.resources.limit + TOLERANCE).any(axis=1)
        self.may_buy_ahead = self.flows @ np.repeat(tight, problem.periods) > 0
        """By slot: whether it uses a resource that net requirements pass in some period."""
        self.families = np.unique(
            [each.measure for each in problem.resources], return_inverse=True
        )[1]
        is_large = len(problem.lines.stock) > model.MOST_ROWS
        self.later_rows = 0 if is_large else model.MOST_ROWS
        self.look_ahead_until = WINDOW if is_large else problem.periods
        """In a large problem, the outlook's orders from this period on only serve their turns."""
        self.later_prices = LaterPrices(self.planned, self.resources)
        self.todays_cost = self.todays_excess = 0.0

    def scarcity(self, period: int) -> Scarcity | None:
        """Price later capacity. Only the targets of "cover" are a sure enough guide for that."""
        priced = (
            self.problem.resources
            and self.problem.target == "cover"
            and period < self.look_ahead_until
        )
        return self.later_prices.scarcity(period) if priced else None

    def choose(self, slots: Integers, period: int, scarcity: Scarcity | None) -> Integers:
        """Plan these slots, and return those that deserve another round."""
        needs = find_needs(self.planned, slots)
        waits = self._waiting(needs)
        needs = scarcity.added_to(needs) if scarcity else needs
        helps = self._may_help(needs, waits) | (needs.scarce_gains > 0).any(axis=1)
        wanted = np.flatnonzero((needs.most > 0) & (~waits | helps))
        again = slots[needs.bridges & (needs.turn_units > 0)]
        if len(wanted):
            needs = needs.take(wanted)
            curves = cost_curves(self.planned, needs, self.reach[needs.slot], waits[wanted])
            choice, cells = self._choice(needs.slot, curves, scarcity.reserved if scarcity else 0.0)
            sizes = self._sizes(choice, period)
            if period < self.look_ahead_until and self.may_buy_ahead[needs.slot].any():
                plan = self.planned.sizes.copy()
                plan[needs.slot] = sizes
                loads = np.zeros(len(choice.room))
                loads[: len(cells)] = later_overflow(self.resources, plan, period)[cells]
                sizes = (
                    buy_ahead(self.planned, needs, choice, sizes, loads) if loads.any() else sizes
                )
            self.planned.add(needs.slot, sizes)
        return np.asarray(again[self.planned.sizes[again] == 0])

    def _sizes(self, choice: Choice, period: int) -> Integers:
        relaxed = relax(choice, refinements=0 if period else 7)
        sizes = choose_greedily(choice, relaxed.prices)
        if period:
            # Later orders are only an outlook, which is worth a search where room is packed.
            if self.problem.target != "cover" or not relaxed.prices.any() or not self.later_rows:
                return sizes
            chosen = choose_in_scip(choice, sizes, relaxed, self.deadline, self.later_rows)
            self.later_rows -= chosen.rows_searched
            return chosen.sizes
        most_rows = None if self.all_in_scip else model.MOST_ROWS
        chosen = choose_in_scip(choice, sizes, relaxed, self.deadline, most_rows)
        self.todays_cost += choice.whole_cost(chosen.sizes)
        self.todays_excess += chosen.excess
        return chosen.sizes

    def _waiting(self, needs: Needs) -> Flags:
        """Mark the rows that are not due, and whose order to a supplier nothing else brings on."""
        order = self.problem.slot_order
        placed = np.append(order[needs.slot[needs.due]], order[self.planned.sizes > 0])
        return ~needs.due & ~np.isin(order[needs.slot], placed[placed != NO_TERMS])

    def _may_help(self, needs: Needs, waits: Flags) -> Flags:
        """Mark the waiting rows that could relieve a later period, or help to fill a truck."""
        helps = self.may_buy_ahead[needs.slot] & (self.problem.slot_order[needs.slot] == NO_TERMS)
        if self.problem.vehicles:
            use = self.resources.per_multiple[needs.slot]
            has_minimum = np.zeros(self.resources.shape, bool)
            has_minimum[[at for each in self.problem.vehicles for at in each.resources]] = True
            helps |= use @ (has_minimum.ravel() & (~waits @ use > 0)) > 0
        return np.asarray(helps)

    def _choice(
        self, slots: Integers, curves: CostCurves, reserved: Floats | float
    ) -> tuple[Choice, Integers]:
        """Return the choice among these slots, and the cells that are its first capacities."""
        resources = self.resources
        cells = np.unique(self.flows[slots].indices).astype(np.int64)
        flows = resources.flows(self.planned.sizes)
        held, depot_room, depot_family = self._depot_capacities(slots)
        per_multiple = csr_array(hstack([resources.per_multiple[slots][:, cells], held], "csr"))
        per_value = csr_array(resources.per_value[slots][:, cells])
        per_value.resize(per_multiple.shape)
        order, thresholds, charges = self._orders(slots)
        choice = Choice(
            curves,
            per_multiple,
            per_value,
            np.append(((resources.limit - flows).ravel() - reserved)[cells], depot_room).clip(0),
            np.append(self.families[cells // self.problem.periods], depot_family),
            order,
            thresholds,
            charges,
            tuple(self._empty_trucks(cells, flows)),
        )
        return choice, cells

    def _depot_capacities(self, slots: Integers) -> tuple[csr_array, Floats, Integers]:
        """Return each row's use, the room and the family of each depot from each arrival on.

        An order is taken to keep its room in all later periods, which is on the safe side.
        """
        problem, per_unit = self.problem, self.resources.per_unit_held
        if not per_unit.nnz:
            return csr_array((len(slots), 0)), np.zeros(0), np.zeros(0, np.int64)
        lines, arrives = problem.lines, problem.slots.arrives[slots]
        path = project(lines.stock, self.planned.arriving, lines.demand)
        spare = self.resources.limit - per_unit.T @ (path.stock + lines.demand - path.lost)
        depots, starts = np.unique(per_unit.indices), np.unique(arrives)
        room = np.minimum.reduceat(spare[depots], starts, axis=1)
        use, multiple = per_unit[problem.slot_line[slots]][:, depots], problem.slot_multiple[slots]
        held = hstack([diags_array(multiple * (arrives <= start)) @ use for start in starts], "csr")
        held.eliminate_zeros()
        return csr_array(held), room.T.ravel(), -1 - np.repeat(np.arange(len(starts)), len(depots))

    def _orders(self, slots: Integers) -> tuple[Integers, Floats, Floats]:
        """Return the `order`, `thresholds` and `charges` of a choice among these slots."""
        problem, planned = self.problem, self.planned.sizes
        own = problem.slot_order[slots]
        numbers = np.unique(own[own != NO_TERMS])
        earlier = (planned > 0) & np.isin(problem.slot_order, numbers)
        which = numbers.searchsorted(problem.slot_order[earlier])
        value = np.bincount(which, problem.values(planned)[earlier], len(numbers))
        placed = np.bincount(which, minlength=len(numbers)) > 0
        terms = problem.terms.take(numbers // problem.periods)
        can_waive = np.isfinite(terms.free_above) & ~(placed & (value >= terms.free_above))
        free = np.maximum(terms.min_value, np.where(can_waive, terms.free_above, 0))
        thresholds = np.column_stack([terms.min_value - value, free - value]).clip(0)
        charges = np.column_stack(
            [terms.order_cost * ~placed, np.where(can_waive, -terms.order_cost * placed, np.inf)]
        )
        return np.where(own == NO_TERMS, NO_TERMS, numbers.searchsorted(own)), thresholds, charges

    def _empty_trucks(self, cells: Integers, flows: Floats) -> Iterator[MinimumLoad]:
        problem, loaded = self.problem, flows + self.resources.booked > 0
        number = np.full(self.resources.shape, -1)
        number.ravel()[cells] = np.arange(len(cells))
        for vehicle in problem.vehicles:
            rows = np.array(vehicle.resources)
            for period in np.flatnonzero(
                (number[rows] >= 0).any(axis=0) & ~loaded[rows].any(axis=0)
            ):
                used = rows[number[rows, period] >= 0]
                loads = vehicle.min_fill * self.resources.capacity[used, period]
                yield MinimumLoad(number[used, period], loads)
