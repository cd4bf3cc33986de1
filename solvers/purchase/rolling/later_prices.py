"""What later capacity is worth, and so what ordering now saves beyond a slot's own turn.

Whatever has come by a period cannot exceed all the capacity so far. Each such limit gets a
Lagrangian price, at which every multiple that a line needs picks its best slot, or none.
"""

from dataclasses import dataclass, replace

import numpy as np

from solvers.purchase.inventory import (
    first_free_arrival,
    multiples_covering,
    multiples_within,
    net_requirements,
    project,
)
from solvers.purchase.lot_sizing import order_just_in_time
from solvers.purchase.problem import FREE, Flags, Floats, Integers
from solvers.purchase.resources import TOLERANCE, ResourceUse
from solvers.purchase.rolling.prices import critical_ratios
from solvers.purchase.rolling.requirements import Needs, PartialPlan
from solvers.purchase.rolling.weights import LATER_SALES, LONG_TURN, RANK, shortfall_weight

WINDOW = 8
"""The prices look at this many slots of each line."""
MARK_UP = 0.01
TODAYS_SWEEPS, LATER_SWEEPS = 6, 1
"""How often the limits are priced in turn. Later periods start from the prices before them."""


@dataclass(frozen=True)
class Scarcity:
    """What scarce later capacity adds to the worth of ordering in one period."""

    slot: Integers
    """The sorted slots of that period whose lines meet such capacity."""
    sizes: Integers
    gains: Floats
    """By slot and step: the rising size at which it ends, and the gain of each multiple in it."""
    reserved: Floats
    """By cell: the room that slots placed later make better use of."""

    def added_to(self, needs: Needs) -> Needs:
        """Return these needs with their steps and gains."""
        rows = np.flatnonzero(np.isin(needs.slot, self.slot))
        own, shape = (
            self.slot.searchsorted(needs.slot[rows]),
            (len(needs.slot), self.sizes.shape[1]),
        )
        sizes, gains = np.zeros(shape, np.int64), np.zeros(shape)
        sizes[rows], gains[rows] = self.sizes[own], self.gains[own]
        return replace(needs, scarce_sizes=sizes, scarce_gains=gains)


@dataclass
class _Limits:
    """The resources of one measure. Arrays are by step, or by choice of slot and step."""

    resource: Integers
    use: Floats
    period: Integers
    is_stock: bool
    passed: Integers
    """By resource: the first periods by which net requirements pass all its capacity, or -1."""


class LaterPrices:
    """The prices by resource and period, which are kept from one period's choice to the next."""

    def __init__(self, planned: PartialPlan, resources: ResourceUse) -> None:
        self.planned, self.resources, self.problem = planned, resources, planned.problem
        self.prices = np.zeros(resources.shape)
        self.weight = shortfall_weight(self.problem) * self.problem.lines.priority
        offers = np.bincount(self.problem.offers.line)
        self.has_one_offer = (offers == 1)[self.problem.slot_line]
        """By slot. A line with several offers keeps its share of the capacity, at no price."""

    def scarcity(self, period: int) -> Scarcity | None:
        """Price the capacity from this period on. Return None if there is enough of it."""
        problem = self.problem
        is_open = (problem.slots.fixed == FREE) & (problem.slots.placed >= period)
        room, passed = self._room_so_far(is_open)
        self.prices *= passed
        tight = [problem.resources[at].offers for at in np.flatnonzero(passed.any(axis=1))]
        if not tight:
            return None
        meets = np.zeros(len(problem.offers.line), bool)
        meets[np.concatenate(tight)] = True
        slots = self._window(
            np.flatnonzero(is_open & self.has_one_offer & meets[problem.slots.offer])
        )
        sizes, row, column, width, savings = self._steps(slots)
        if not len(row):
            return None
        limits = self._limits(slots, row, passed)
        net = savings - sum(self._rent(each) for each in limits)
        for _ in range(LATER_SWEEPS if period else TODAYS_SWEEPS):
            for each in limits:
                for periods in each.passed.T[::-1]:
                    self._reprice(each, periods, net, width, room)

        # A step ordered now keeps all its savings, where otherwise it gets those of its best slot.
        now = problem.slots.placed[slots[0]] == period
        arrives = problem.slots.arrives[slots]
        after_turn = np.where((arrives > arrives[0])[:, row], savings, 0).max(axis=0)
        # The mark-up breaks the tie between a step that sets a price and one that must pay it.
        later = net - MARK_UP * sum(self._rent(each) for each in limits if not each.is_stock)
        gain = after_turn - np.minimum(later[1:].max(axis=0, initial=0), after_turn)
        for each in limits:
            if each.is_stock:  # Unlike a truck's room, a depot's stays taken.
                gain -= self._rent(each)[0] - each.use * self.prices[each.resource, each.period[0]]
        gains = np.zeros(sizes.shape)
        gains[row, column] = np.where(np.abs(gain) > 1e-9 * after_turn, gain, 0)
        reserved = self._reserved(limits, net, width, ~now[row])
        return Scarcity(slots[0, now], sizes[now], gains[now], reserved)

    def _room_so_far(self, is_open: Flags) -> tuple[Floats, Flags]:
        """Return the room up to each period, and whether net requirements pass it, by resource."""
        problem, resources, sizes = self.problem, self.resources, self.planned.sizes
        outlook = order_just_in_time(problem, np.where(is_open, FREE, sizes))
        base = np.where(self.has_one_offer, sizes, outlook)
        used = resources.of(base)
        spare, wanted = (resources.limit - used).clip(0), resources.of(outlook) - used
        is_stock = np.array([each.basis == "stock" for each in problem.resources])[:, None]
        usable = resources.multiples_by_cell(is_open)[1] > 0
        room = np.where(is_stock, spare, np.where(usable, spare, 0).cumsum(axis=1))
        passed = np.where(is_stock, wanted, wanted.cumsum(axis=1)) > room + TOLERANCE
        if is_stock.any():
            # An order that saves a sale has left the depot by the next period.
            lost = project(problem.lines.stock, self.planned.arriving, problem.lines.demand)
            since = first_free_arrival(problem, np.where(is_open, FREE, sizes))
            saved = (lost.stock - lost.position(since)).clip(0)
            room[:, 1:] += (resources.per_unit_held.T @ saved)[:, :-1]
        return room, passed & (is_stock | usable)

    def _window(self, slots: Integers) -> Integers:
        """Return each line's first slots, by choice and line. The last repeats as needed."""
        _, starts, counts = np.unique(
            self.problem.slots.offer[slots], return_index=True, return_counts=True
        )
        choices = np.arange(min(counts.max(initial=1), WINDOW))[:, None]
        return np.asarray(slots[starts + np.minimum(choices, counts - 1)])

    def _steps(self, slots: Integers) -> tuple[Integers, Integers, Integers, Integers, Floats]:
        """Cut each line's needs into steps whose multiples all save the same.

        Return where the steps end by line, then the row, column and width of those that are not
        empty, and what a multiple of each saves by choice of slot.
        """
        problem, lines = self.problem, self.problem.lines
        line, multiple = problem.slot_line[slots[0]], problem.slot_multiple[slots[0]]
        arrives, rows = problem.slots.arrives[slots], np.arange(slots.shape[1])
        stops = np.vstack([arrives[1:], problem.next_own_arrival[slots[-1]]])
        path = project(lines.stock[line], self.planned.arriving[line], lines.demand[line])
        position = path.position(arrives[0])
        required = net_requirements(lines.target[line], position, arrives[0], lines.stop[line])
        ends = np.maximum(stops - 1, arrives[0])
        short, lost = required[rows, ends], (path.stock - position)[rows, ends]
        needs = np.vstack([short, lost])
        sizes = np.vstack([multiples_within(needs, multiple), multiples_covering(needs, multiple)])
        sizes = np.sort(sizes.T, axis=1)
        widths = np.diff(sizes, axis=1, prepend=0)
        row, column = np.nonzero(widths)
        width = widths[row, column]
        before, pack = (sizes[row, column] - width) * multiple[row], multiple[row]
        by_turn = (short[:, row] - before).clip(0, pack) * (stops - arrives)[:, row]
        saved_sales = np.diff((lost[:, row] - before).clip(0, pack), axis=0, prepend=0)
        saved_sales[1:] *= np.where(stops[0] - arrives[0] >= LONG_TURN, LATER_SALES, 1)[row]
        by_turn += RANK * saved_sales
        savings = by_turn[::-1].cumsum(axis=0)[::-1] * self.weight[line[row]]
        # A slot that arrives with the one before it saves the same, as their turn is the later's.
        same = np.vstack([np.zeros((1, len(row)), bool), (arrives[1:] == arrives[:-1])[:, row]])
        for choice in range(1, len(savings)):
            savings[choice] = np.where(same[choice], savings[choice - 1], savings[choice])
        return sizes, row, column, width, savings

    def _limits(self, slots: Integers, row: Integers, passed: Flags) -> list[_Limits]:
        problem, found = self.problem, []
        tight = np.flatnonzero(passed.any(axis=1)).tolist()
        offer = problem.slots.offer[slots[0]]
        for measure in sorted({problem.resources[at].measure for at in tight}):
            own = [at for at in tight if problem.resources[at].measure == measure]
            resource, use = (
                np.full(len(problem.offers.line), own[0]),
                np.zeros(len(problem.offers.line)),
            )
            firsts = np.full((len(passed), WINDOW), -1)
            for at in own:
                each, periods = problem.resources[at], np.flatnonzero(passed[at])[:WINDOW]
                resource[each.offers], use[each.offers] = at, each.use
                firsts[at, : len(periods)] = periods
            spends = each.basis == "spending"
            use = use[offer] * problem.slot_multiple[slots[0]]
            use *= problem.slots.prices[slots[0], 0] if spends else 1
            period = (problem.slots.placed if spends else problem.slots.arrives)[slots]
            firsts = firsts[:, (firsts >= 0).any(axis=0)]
            found.append(
                _Limits(
                    resource[offer][row], use[row], period[:, row], each.basis == "stock", firsts
                )
            )
        return found

    def _rent(self, limits: _Limits) -> Floats:
        """Return what a multiple pays by choice and step: the prices from its period on."""
        from_then_on = self.prices[:, ::-1].cumsum(axis=1)[:, ::-1]
        return np.asarray(from_then_on[limits.resource, limits.period] * limits.use)

    def _reprice(
        self, limits: _Limits, periods: Integers, net: Floats, width: Integers, room: Floats
    ) -> None:
        """Price one period of each resource so that the steps which come by then just fit."""
        numbers = np.arange(len(periods))
        old = self.prices[numbers, periods] * (periods >= 0)
        by_then = limits.period <= periods[limits.resource]
        gain = net.max(axis=0, where=by_then, initial=-np.inf) + old[limits.resource] * limits.use
        gain -= net.max(axis=0, where=~by_then, initial=0)
        own = np.flatnonzero((gain > 0) & (limits.use > 0))
        use = limits.use[own]
        critical = critical_ratios(
            limits.resource[own],
            -gain[own] / use,
            width[own] * use,
            room[numbers, periods] + TOLERANCE,
        )
        change = (-critical).clip(0) * (periods >= 0) - old
        self.prices[numbers, periods] += change
        net -= by_then * (change[limits.resource] * limits.use)

    def _reserved(
        self, limits: list[_Limits], net: Floats, width: Integers, waits: Flags
    ) -> Floats:
        """Return, by cell, the load of the waiting lines' steps that outbid the cell's price."""
        reserved = np.zeros(self.resources.shape)
        first_is_best = waits & (net[0] > net[1:].max(axis=0, initial=0) + 1e-6 * np.abs(net[0]))
        for each in limits:
            own = (
                first_is_best
                & (self._rent(each)[0] > 1e-9 * net[0])
                & (net[0] > 1e-9 * self._rent(each)[0])
                & (not each.is_stock)
            )
            np.add.at(reserved, (each.resource[own], each.period[0, own]), (width * each.use)[own])
        return reserved.ravel()
