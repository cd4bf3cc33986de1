"""The model of record, as docs/purchase-model.md describes it.

In the source's symbols, `pallets` is p, `stock` is s and `shortfall` is w.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import floor, gcd, inf
from typing import Any

from pyscipopt import Model, quicksum

from solvers.purchase.limits import Kind, Limit
from solvers.purchase.needs import Needs
from solvers.purchase.pieces import Piece
from solvers.purchase.projection import NOISE
from solvers.scip import new_model

Term = Any
"""A SCIP variable, expression or plain number."""


@dataclass(frozen=True)
class LineVariables:
    pallets: dict[int, Term]
    """By free slot."""
    ordering: dict[int, Term]
    """By free slot: whether it orders, where a minimum or a ceiling depends on that."""
    stock: dict[int, Term]
    lost: dict[int, Term]
    sold_out: dict[int, Term]
    shortfall: dict[int, Term]


@dataclass(frozen=True)
class PurchaseModel:
    scip: Model
    lines: dict[Needs, LineVariables]


def build_model(piece: Piece, *, never_out: bool = False) -> PurchaseModel:
    """With `never_out`, no counted sale may be lost from a line's first free arrival on."""
    model = declare_variables(piece, never_out)
    carry_stock_forward(model)
    lose_sales_only_when_sold_out(model)
    measure_cover_shortfall(model)
    order_the_minimum_or_nothing(model)
    keep_stock_under_ceilings(model)
    limit_truck_loads(model, piece)
    limit_spending(model, piece)
    limit_depot_stock(model, piece)
    return model


def declare_variables(piece: Piece, never_out: bool) -> PurchaseModel:
    scip = new_model("purchase")
    lines = {needs: _declare_line(scip, needs, never_out) for needs in piece.lines}
    return PurchaseModel(scip, lines)


def _declare_line(scip: Model, needs: Needs, never_out: bool) -> LineVariables:
    line, own = needs.line, LineVariables({}, {}, {}, {}, {}, {})
    brought, most_in_all = 0, needs.most_in_all()
    for period in range(needs.periods.start, len(line.demand)):
        slots = {index: needs.most_in_slot(index) for index in needs.free_slots.get(period, ())}
        brought = min(brought + sum(slots.values()), most_in_all)
        committed = needs.committed.stock[period]
        highest = committed + brought * line.units_per_pallet
        own.stock[period] = scip.addVar(lb=committed, ub=highest)
        for index, most in slots.items():
            own.pallets[index] = scip.addVar(vtype="I", ub=most)
            if most and (line.min_pallets > 1 or line.slots[index].max_stock < highest):
                own.ordering[index] = scip.addVar(vtype="B")
        # Ordering never makes a period worse than it is with commitments alone.
        if needs.committed.lost[period] and not (never_out and period in needs.periods):
            own.lost[period] = scip.addVar(ub=needs.committed.lost[period])
            own.sold_out[period] = scip.addVar(vtype="B")
        if period in needs.periods and line.target[period] > committed + NOISE:
            own.shortfall[period] = scip.addVar(ub=line.target[period] - committed)
    return own


def carry_stock_forward(model: PurchaseModel) -> None:
    for needs, own in model.lines.items():
        for period, stock in own.stock.items():
            left = needs.committed.available[period] - needs.line.demand[period]
            added = _added_units(needs, own, period)
            model.scip.addCons(stock == left + added + own.lost.get(period, 0.0))


def lose_sales_only_when_sold_out(model: PurchaseModel) -> None:
    for own in model.lines.values():
        for period, sold_out in own.sold_out.items():
            lost, stock = own.lost[period], own.stock[period]
            model.scip.addCons(lost <= lost.getUbOriginal() * sold_out)
            model.scip.addCons(stock <= stock.getUbOriginal() * (1 - sold_out))


def measure_cover_shortfall(model: PurchaseModel) -> None:
    for needs, own in model.lines.items():
        for period, shortfall in own.shortfall.items():
            model.scip.addCons(shortfall >= needs.line.target[period] - own.stock[period])


def order_the_minimum_or_nothing(model: PurchaseModel) -> None:
    for needs, own in model.lines.items():
        for index, ordering in own.ordering.items():
            pallets = own.pallets[index]
            model.scip.addCons(pallets >= needs.line.min_pallets * ordering)
            model.scip.addCons(pallets <= pallets.getUbOriginal() * ordering)


def keep_stock_under_ceilings(model: PurchaseModel) -> None:
    for needs, own in model.lines.items():
        for index, ordering in own.ordering.items():
            slot = needs.line.slots[index]
            stock = own.stock[slot.arrives]
            if (excess := stock.getUbOriginal() - slot.max_stock) > 0:
                model.scip.addCons(stock <= slot.max_stock + excess * (1 - ordering))


def limit_truck_loads(model: PurchaseModel, piece: Piece) -> None:
    for limit, period, room in limited_periods(piece, "truck"):
        # Counting in the largest unit that divides every pallet drops room that none can use.
        step = gcd(*(needs.line.units_per_pallet for needs in limit.members))
        load = quicksum(
            needs.line.units_per_pallet // step * model.lines[needs].pallets[index]
            for needs in limit.members
            for index in needs.free_slots.get(period, ())
        )
        model.scip.addCons(load <= floor((room + NOISE) / step))


def limit_spending(model: PurchaseModel, piece: Piece) -> None:
    for limit, period, room in limited_periods(piece, "budget"):
        cost = quicksum(
            needs.line.units_per_pallet * needs.line.unit_cost * pallets
            for needs in limit.members
            for index, pallets in model.lines[needs].pallets.items()
            if needs.line.slots[index].placed == period
        )
        model.scip.addCons(cost <= room)


def limit_depot_stock(model: PurchaseModel, piece: Piece) -> None:
    for limit, period, room in limited_periods(piece, "capacity"):
        added = quicksum(
            _added_units(needs, model.lines[needs], period) / needs.line.units_per_pallet
            for needs in limit.members
        )
        model.scip.addCons(added <= room)


def goal_terms(model: PurchaseModel) -> tuple[Term, Term, Term]:
    """Lost sales, shortfall and stock held, in the periods that a plan can change."""
    lost, shortfall, stock = [], [], []
    for needs, own in model.lines.items():
        for period in needs.periods:
            lost.append(needs.line.priority * own.lost.get(period, 0.0))
            shortfall.append(needs.line.priority * own.shortfall.get(period, 0.0))
            stock.append(own.stock[period])
    return quicksum(lost), quicksum(shortfall), quicksum(stock)


def _added_units(needs: Needs, own: LineVariables, period: int) -> Term:
    """What free orders add to the units on hand after a period's arrivals."""
    arriving = quicksum(own.pallets[index] for index in needs.free_slots.get(period, ()))
    added = needs.line.units_per_pallet * arriving
    if period - 1 in own.stock:
        added += own.stock[period - 1] - needs.committed.stock[period - 1]
    return added


def limited_periods(piece: Piece, kind: Kind) -> Iterator[tuple[Limit, int, float]]:
    for limit in piece.limits:
        if limit.kind == kind:
            yield from ((limit, at, room) for at, room in enumerate(limit.room) if room < inf)
