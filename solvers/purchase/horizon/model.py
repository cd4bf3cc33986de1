"""The model of record, as docs/purchase-model.md describes it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import floor, gcd
from typing import Any

import numpy as np
from pyscipopt import Model, quicksum

from solvers.purchase.inventory import (
    first_free_arrival,
    multiples_covering,
    multiples_within,
    project_plan,
    within,
)
from solvers.purchase.problem import FREE, NEVER, NO_TERMS, NOISE, Integers, PurchaseProblem
from solvers.purchase.resources import ResourceUse
from solvers.scip import new_model

Term = Any
"""A SCIP variable, an expression or a plain number."""


@dataclass
class LineVariables:
    """One line's variables by period, from its first free arrival on."""

    arriving: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    """The free slots that arrive in each period."""
    stock: dict[int, Term] = field(default_factory=dict)
    lost: dict[int, Term] = field(default_factory=dict)
    sold_out: dict[int, Term] = field(default_factory=dict)
    shortfall: dict[int, Term] = field(default_factory=dict)


class PurchaseModel:
    """The variables of a problem. With `never_out`, no sale that an order can save is lost."""

    def __init__(self, problem: PurchaseProblem, never_out: bool = False) -> None:
        self.problem, self.resources = problem, ResourceUse(problem)
        self.scip: Model = new_model("purchase")
        self.committed = project_plan(problem, problem.overrides)
        self.committed_lost = self.committed.lost
        self.first = first_free_arrival(problem, problem.slots.fixed)
        self.position = self.committed.position(self.first)
        self.size: dict[int, Term] = {}
        """By free slot: the multiples ordered."""
        self.ordering: dict[int, Term] = {}
        """By free slot: whether it orders, where a minimum or a ceiling depends on that."""
        self.value: dict[int, Term] = {}
        """By free slot: what its order costs."""
        self.order_costs: list[Term] = []
        self.lines = [LineVariables() for _ in self.first]
        largest = self._largest_orders()
        for slot in np.flatnonzero(largest).tolist():
            self.size[slot] = self.scip.addVar(vtype="I", ub=int(largest[slot]))
            self.lines[problem.slot_line[slot]].arriving[problem.slots.arrives[slot]].append(slot)
        for line in range(len(self.lines)):
            self._declare_line(line, never_out)

    def _largest_orders(self) -> Integers:
        """Return the most multiples that each slot is allowed and could have a use for."""
        problem, lines, slots = self.problem, self.problem.lines, self.problem.slots
        line, multiple = problem.slot_line, problem.slot_multiple
        left = (self.committed.stock - self.committed_lost)[line, slots.arrives]
        ahead = within(slots.arrives, lines.stop[line], problem.periods)
        wanted = (lines.target - self.position)[line].max(axis=1, where=ahead, initial=-np.inf)
        kept = lines.leftover_units[line, -1] - self.position[line, lines.stop[line] - 1]
        wanted = np.where(lines.priced[line], np.maximum(wanted, kept), wanted)
        most = multiples_covering(wanted + self.position[line, slots.arrives] - left, multiple)
        most = np.maximum(most, sizes_reaching_terms(problem, self.resources))
        most = np.where(most > 0, np.maximum(most, slots.minimum), 0)
        most = np.minimum(most, multiples_within(slots.max_stock - left, multiple))
        return np.where((slots.fixed == FREE) & (most >= slots.minimum), most, 0)

    def _declare_line(self, line: int, never_out: bool) -> None:
        problem, scip, own = self.problem, self.scip, self.lines[line]
        lines, slots, brought = problem.lines, problem.slots, 0.0
        counted = range(self.first[line], lines.stop[line])
        most_in_all = np.inf
        if not lines.priced[line] and own.arriving:
            # With more than this, the last order could be cut or dropped at no cost.
            free = [slot for arriving in own.arriving.values() for slot in arriving]
            need = (lines.target[line] - self.position[line])[counted].max()
            most_in_all = need + (slots.minimum[free] * problem.slot_multiple[free]).max()
        for period in range(counted.start, problem.periods):
            arriving = own.arriving.get(period, [])
            brought += sum(
                self.size[slot].getUbOriginal() * problem.slot_multiple[slot] for slot in arriving
            )
            committed = self.committed.stock[line, period]
            highest = committed + max(min(brought, most_in_all), 0)
            own.stock[period] = scip.addVar(lb=committed, ub=highest)
            for slot in arriving:
                if slots.minimum[slot] > 1 or slots.max_stock[slot] < highest:
                    self.ordering[slot] = scip.addVar(vtype="B")
            # Ordering never makes a period worse than it is with commitments alone.
            lost = self.committed_lost[line, period]
            if lost > NOISE and not (never_out and period in counted):
                own.lost[period] = scip.addVar(ub=lost)
                own.sold_out[period] = scip.addVar(vtype="B")
            if period in counted and lines.target[line, period] > committed + NOISE:
                own.shortfall[period] = scip.addVar(ub=lines.target[line, period] - committed)

    def added_units(self, line: int, period: int) -> Term:
        """Return what free orders add to a line's units on hand after a period's arrivals."""
        own, multiple = self.lines[line], self.problem.slot_multiple
        added = quicksum(multiple[slot] * self.size[slot] for slot in own.arriving.get(period, ()))
        if period - 1 in own.stock:
            added += own.stock[period - 1] - self.committed.stock[line, period - 1]
        return added

    def room(self, basis: str) -> Iterator[tuple[int, int, float]]:
        """Yield each resource of a basis and each period, with what free orders may add then."""
        spare = (self.resources.capacity - self.resources.committed).clip(0)
        for number, resource in enumerate(self.problem.resources):
            if resource.basis == basis:
                for period in np.flatnonzero(np.isfinite(spare[number])).tolist():
                    yield number, period, float(spare[number, period])

    def users(self, matrix: Any, resource: int, period: int) -> list[tuple[int, float]]:
        """Return the free slots in one cell of a use matrix by column, each with its use."""
        cell = resource * self.problem.periods + period
        span = slice(matrix.indptr[cell], matrix.indptr[cell + 1])
        pairs = zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True)
        return [(slot, use) for slot, use in pairs if slot in self.size]


def sizes_reaching_terms(problem: PurchaseProblem, resources: ResourceUse) -> Integers:
    """Return the multiples with which each slot alone reaches every break, minimum and fill."""
    slots, terms = problem.slots, problem.terms
    sizes = slots.break_sizes.max(axis=1, where=slots.break_sizes < NEVER, initial=0)
    free_above = np.where(np.isfinite(terms.free_above), terms.free_above, 0)
    value = np.append(np.maximum(terms.min_value, free_above), 0)[problem.offers.terms[slots.offer]]
    lowest = slots.prices.min(axis=1) * problem.slot_multiple
    sizes = np.maximum(sizes, multiples_covering(value, np.where(lowest > 0, lowest, np.inf)))
    if problem.vehicles:
        loads = np.zeros(resources.shape)
        for vehicle in problem.vehicles:
            rows = list(vehicle.resources)
            loads[rows] = vehicle.min_fill * resources.capacity[rows]
        use = resources.per_multiple.tocoo()
        filling = multiples_covering(loads.ravel()[use.coords[1]], use.data)
        np.maximum.at(sizes, use.coords[0], filling)
    return np.asarray(sizes)


def build_model(problem: PurchaseProblem, *, never_out: bool = False) -> PurchaseModel:
    """Return the model with every family of constraints, and no objective yet."""
    model = PurchaseModel(problem, never_out)
    carry_stock_forward(model)
    lose_sales_only_when_sold_out(model)
    measure_cover_shortfall(model)
    order_the_minimum_or_nothing(model)
    keep_stock_under_ceilings(model)
    price_by_quantity(model)
    meet_supplier_terms(model)
    limit_truck_loads(model)
    fill_trucks_or_send_none(model)
    limit_spending(model)
    limit_depot_stock(model)
    return model


def carry_stock_forward(model: PurchaseModel) -> None:
    left = model.committed.stock - model.committed_lost
    for line, own in enumerate(model.lines):
        for period, stock in own.stock.items():
            added = model.added_units(line, period)
            model.scip.addCons(stock == added + own.lost.get(period, 0.0) + left[line, period])


def lose_sales_only_when_sold_out(model: PurchaseModel) -> None:
    for own in model.lines:
        for period, sold_out in own.sold_out.items():
            lost, stock = own.lost[period], own.stock[period]
            model.scip.addCons(lost <= lost.getUbOriginal() * sold_out)
            model.scip.addCons(stock <= stock.getUbOriginal() * (1 - sold_out))


def measure_cover_shortfall(model: PurchaseModel) -> None:
    for target, own in zip(model.problem.lines.target, model.lines, strict=True):
        for period, shortfall in own.shortfall.items():
            model.scip.addCons(shortfall + own.stock[period] >= target[period])


def order_the_minimum_or_nothing(model: PurchaseModel) -> None:
    for slot, ordering in model.ordering.items():
        size = model.size[slot]
        model.scip.addCons(size >= int(model.problem.slots.minimum[slot]) * ordering)
        model.scip.addCons(size <= size.getUbOriginal() * ordering)


def keep_stock_under_ceilings(model: PurchaseModel) -> None:
    slots = model.problem.slots
    for slot, ordering in model.ordering.items():
        stock = model.lines[model.problem.slot_line[slot]].stock[slots.arrives[slot]]
        ceiling = float(slots.max_stock[slot])
        if (excess := stock.getUbOriginal() - ceiling) > 0:
            model.scip.addCons(stock <= ceiling + excess * (1 - ordering))


def price_by_quantity(model: PurchaseModel) -> None:
    """Put each order in one price bracket, whose price applies to all of its units."""
    scip, slots = model.scip, model.problem.slots
    for slot, size in model.size.items():
        most = int(size.getUbOriginal())
        starts = [start for start in slots.break_sizes[slot].tolist() if start <= most]
        prices = (slots.prices[slot] * model.problem.slot_multiple[slot]).tolist()
        if len(starts) == 1:
            model.value[slot] = prices[0] * size
            continue
        parts, chosen = [], []
        for start, stop in zip(starts, [*starts[1:], most + 1], strict=True):
            parts.append(scip.addVar())
            chosen.append(scip.addVar(vtype="B"))
            scip.addCons(parts[-1] >= start * chosen[-1])
            scip.addCons(parts[-1] <= (stop - 1) * chosen[-1])
        scip.addCons(quicksum(chosen) <= 1)
        scip.addCons(size == quicksum(parts))
        model.value[slot] = quicksum(p * part for p, part in zip(prices, parts, strict=False))


def meet_supplier_terms(model: PurchaseModel) -> None:
    """An order that free slots add to reaches its minimum, and pays its cost unless it is free."""
    problem, scip = model.problem, model.scip
    fixed_values = problem.values(problem.overrides)
    for order in np.unique(problem.slot_order[problem.slot_order != NO_TERMS]).tolist():
        own = np.flatnonzero(problem.slot_order == order)
        free = [slot for slot in own.tolist() if slot in model.size]
        value = quicksum(model.value[slot] for slot in free) + fixed_values[own].sum()
        terms, row = problem.terms, order // problem.periods
        adding, waived = scip.addVar(vtype="B"), scip.addVar(vtype="B")
        for slot in free:
            scip.addCons(model.size[slot] <= model.size[slot].getUbOriginal() * adding)
        scip.addCons(value >= float(terms.min_value[row]) * adding)
        placed = 1 if problem.overrides[own].any() else adding
        scip.addCons(waived <= (placed if np.isfinite(terms.free_above[row]) else 0))
        if np.isfinite(terms.free_above[row]):
            scip.addCons(value >= float(terms.free_above[row]) * waived)
        model.order_costs.append(float(terms.order_cost[row]) * (placed - waived))


def limit_truck_loads(model: PurchaseModel) -> None:
    by_cell = model.resources.per_multiple.tocsc()
    for resource, period, room in model.room("arrivals"):
        if not (users := model.users(by_cell, resource, period)):
            continue
        step, most = 1, room
        if all(use.is_integer() for _, use in users):
            # Counting in the largest unit that divides every pallet drops room that none can use.
            step = gcd(*(int(use) for _, use in users))
            most = floor((room + NOISE) / step)
        model.scip.addCons(quicksum(use / step * model.size[slot] for slot, use in users) <= most)


def fill_trucks_or_send_none(model: PurchaseModel) -> None:
    """A truck that no commitment sends anyway must reach its minimum fill in some measure."""
    scip, resources = model.scip, model.resources
    by_cell = resources.per_multiple.tocsc()
    for vehicle in model.problem.vehicles:
        empty = ~resources.committed[list(vehicle.resources)].any(axis=0)
        for period in np.flatnonzero(empty).tolist():
            carried, filled = set(), []
            for resource in vehicle.resources:
                users = model.users(by_cell, resource, period)
                carried |= {slot for slot, _ in users}
                filled.append(scip.addVar(vtype="B"))
                least = vehicle.min_fill * float(resources.capacity[resource, period])
                load = quicksum(use * model.size[slot] for slot, use in users)
                scip.addCons(load >= least * filled[-1])
            for slot in sorted(carried):
                size = model.size[slot]
                scip.addCons(size <= size.getUbOriginal() * quicksum(filled))


def limit_spending(model: PurchaseModel) -> None:
    by_cell = model.resources.per_value.tocsc()
    for resource, period, room in model.room("spending"):
        if users := model.users(by_cell, resource, period):
            model.scip.addCons(quicksum(use * model.value[slot] for slot, use in users) <= room)


def limit_depot_stock(model: PurchaseModel) -> None:
    by_line = model.resources.per_unit_held.toarray()
    for resource, period, room in model.room("stock"):
        added = quicksum(
            model.added_units(line, period) * by_line[line, resource]
            for line in np.flatnonzero(by_line[:, resource]).tolist()
        )
        model.scip.addCons(added <= room)


def goal_terms(model: PurchaseModel) -> tuple[Term, Term, Term]:
    """Return lost sales, shortfall and money, as `goals.score` counts them."""
    problem, lines = model.problem, model.problem.lines
    settled = within(lines.start, model.first, problem.periods)
    missing = (lines.target - model.committed.stock).clip(0)
    fixed_values = problem.values(problem.overrides) * lines.priced[problem.slot_line]
    lost = [lines.priority @ (model.committed_lost * settled).sum(axis=1)]
    shortfall = [lines.priority @ (missing * settled).sum(axis=1)]
    money = [lines.holding_cost @ (model.committed.stock * settled).sum(axis=1), fixed_values.sum()]
    for line, own in enumerate(model.lines):
        priority, holding = float(lines.priority[line]), float(lines.holding_cost[line])
        for period in range(model.first[line], lines.stop[line]):
            lost.append(priority * own.lost.get(period, 0.0))
            shortfall.append(priority * own.shortfall.get(period, 0.0))
            money.append(holding * own.stock[period])
        if lines.priced[line]:
            money += [model.value[slot] for slots in own.arriving.values() for slot in slots]
            money.append(-_worth_of_leftover(model, line))
    return quicksum(lost), quicksum(shortfall), quicksum(money + model.order_costs)


def _worth_of_leftover(model: PurchaseModel, line: int) -> Term:
    """The blocks fill in order because their worth falls."""
    lines, last = model.problem.lines, max(model.problem.lines.stop[line] - 1, 0)
    widths = np.diff(lines.leftover_units[line], prepend=0.0)
    blocks = [
        (model.scip.addVar(ub=width), worth)
        for width, worth in zip(widths.tolist(), lines.leftover_worth[line].tolist(), strict=True)
        if width > 0
    ]
    left = model.lines[line].stock.get(last, float(model.committed.stock[line, last]))
    model.scip.addCons(quicksum(units for units, _ in blocks) <= left)
    return quicksum(worth * units for units, worth in blocks)
