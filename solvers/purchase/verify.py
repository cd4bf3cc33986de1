"""An independent check of a result against its problem. It shares no code with the solver."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import isclose

from schemas.errors import VerificationError
from solvers.purchase.problem import FREE, NO_TERMS, PurchaseProblem, PurchaseResult, Resource


@dataclass(frozen=True)
class _Order:
    """What one slot orders."""

    line: int
    offer: int
    placed: int
    arrives: int
    units: float
    value: float
    is_fixed: bool
    max_stock: float


@dataclass
class _Replay:
    """What a set of orders comes to."""

    on_hand: list[list[float]]
    """By line and period, after arrivals."""
    lost: float = 0.0
    shortfall: float = 0.0
    money: float = 0.0


def verify(problem: PurchaseProblem, result: PurchaseResult) -> None:
    """Raise `VerificationError` at the first breach."""
    orders = _read_orders(problem, result.plan.tolist())
    replay = _replay(problem, orders)
    replay.money += _check_supplier_terms(problem, orders)
    _check_resources(problem, orders, replay)
    by_cover = problem.target == "cover"
    _check_figures(
        result, replay, replay.shortfall if by_cover else _expected_cost(problem, orders)
    )


def _read_orders(problem: PurchaseProblem, sizes: Sequence[int]) -> list[_Order]:
    slots, orders = problem.slots, []
    if len(sizes) != len(slots.offer):
        raise VerificationError(f"The plan has {len(sizes)} orders for {len(slots.offer)} slots.")
    for slot, (size, fixed) in enumerate(zip(sizes, slots.fixed.tolist(), strict=True)):
        if not size and fixed <= 0:
            continue
        offer, placed = int(slots.offer[slot]), int(slots.placed[slot])
        line, breach = int(problem.offers.line[offer]), None
        if not isinstance(size, int) or size < 0:
            breach = "is not a whole number of multiples"
        elif fixed not in (FREE, size):
            breach = f"ignores the override of {fixed}"
        elif fixed == FREE and size < slots.minimum[slot]:
            breach = f"is under the minimum of {slots.minimum[slot]}"
        if breach:
            name = problem.lines.name[line]
            raise VerificationError(f"{name}: the order of {size} in period {placed} {breach}.")
        breaks = zip(slots.break_sizes[slot].tolist(), slots.prices[slot].tolist(), strict=True)
        price = [price for start, price in breaks if start <= size][-1]
        units, arrives = size * float(problem.offers.multiple[offer]), int(slots.arrives[slot])
        ceiling = float(slots.max_stock[slot])
        orders.append(
            _Order(line, offer, placed, arrives, units, units * price, fixed > 0, ceiling)
        )
    return orders


def _replay(problem: PurchaseProblem, orders: Sequence[_Order]) -> _Replay:
    """Play each line's periods one by one, and check its ceilings on the way."""
    lines, by_line = problem.lines, defaultdict(list)
    for order in orders:
        by_line[order.line].append(order)
    replay = _Replay([])
    for line, stock in enumerate(lines.stock.tolist()):
        arriving, target = lines.receipts[line].tolist(), lines.target[line].tolist()
        for order in by_line[line]:
            arriving[order.arrives] += order.units
        on_hand, closing, unsold = [], [], []
        for units, demand in zip(arriving, lines.demand[line].tolist(), strict=True):
            stock += units
            on_hand.append(stock)
            sold = stock if stock < demand else demand
            stock -= sold
            closing.append(stock)
            unsold.append(demand - sold)
        replay.on_hand.append(on_hand)
        counted, priority = slice(lines.start[line], lines.stop[line]), float(lines.priority[line])
        replay.lost += priority * sum(unsold[counted])
        pairs = zip(target[counted], closing[counted], strict=True)
        replay.shortfall += priority * sum(wanted - held for wanted, held in pairs if wanted > held)
        replay.money += float(lines.holding_cost[line]) * sum(closing[counted])
        if lines.priced[line]:
            replay.money += sum(order.value for order in by_line[line])
            left, below = closing[max(counted.stop - 1, 0)], 0.0
            blocks = lines.leftover_units[line].tolist(), lines.leftover_worth[line].tolist()
            for up_to, worth in zip(*blocks, strict=True):
                replay.money -= worth * max(min(left, up_to) - below, 0.0)
                below = up_to
        for order in by_line[line]:
            if not order.is_fixed and _passes(closing[order.arrives], order.max_stock):
                raise VerificationError(
                    f"{lines.name[line]}: the order in period {order.placed} leaves "
                    f"{closing[order.arrives]:g} units in stock, over the ceiling of "
                    f"{order.max_stock:g}."
                )
    return replay


def _check_supplier_terms(problem: PurchaseProblem, orders: Sequence[_Order]) -> float:
    """Check each order to a supplier against its minimum value, and return all the order costs."""
    terms, together, charged = problem.terms, defaultdict(list), 0.0
    for order in orders:
        if (row := int(problem.offers.terms[order.offer])) != NO_TERMS:
            together[row, order.placed].append(order)
    for (row, period), own in together.items():
        value = sum(order.value for order in own)
        if _passes(terms.min_value[row], value) and not all(order.is_fixed for order in own):
            raise VerificationError(
                f"The order to {terms.name[row]} in period {period} comes to {value:g}, under its "
                f"minimum value of {terms.min_value[row]:g}."
            )
        if value + 1e-7 < terms.free_above[row]:
            charged += float(terms.order_cost[row])
    return charged


def _check_resources(problem: PurchaseProblem, orders: Sequence[_Order], replay: _Replay) -> None:
    """Commitments may pass a capacity, or send a truck half empty. Free orders may not."""
    fixed = [order for order in orders if order.is_fixed]
    held = any(resource.basis == "stock" for resource in problem.resources)
    planned = _uses(problem, orders, replay.on_hand)
    committed = _uses(problem, fixed, _replay(problem, fixed).on_hand if held else [])
    for resource, uses, anyway in zip(problem.resources, planned, committed, strict=True):
        for period, (used, capacity) in enumerate(zip(uses, resource.capacity, strict=True)):
            if _passes(used, max(capacity, anyway[period])):
                raise VerificationError(
                    f"In period {period}, {_name(resource)} is passed: {used:g} of {capacity:g} "
                    f"{resource.measure}."
                )
    for vehicle in problem.vehicles:
        for period in range(problem.periods):
            loads = [(planned[at][period], problem.resources[at]) for at in vehicle.resources]
            sent_anyway = any(committed[at][period] for at in vehicle.resources)
            light = all(_passes(vehicle.min_fill * of.capacity[period], load) for load, of in loads)
            if light and not sent_anyway and any(load for load, _ in loads):
                raise VerificationError(
                    f"In period {period}, {_name(loads[0][1])} is sent under its minimum fill of "
                    f"{vehicle.min_fill:.0%}."
                )


def _name(resource: Resource) -> str:
    return f"{resource.name} at {resource.location}" if resource.location else resource.name


def _uses(
    problem: PurchaseProblem, orders: Sequence[_Order], on_hand: list[list[float]]
) -> list[list[float]]:
    """Return what is used of each resource in each period, open orders included."""
    by_offer, uses = defaultdict(list), []
    for order in orders:
        by_offer[order.offer].append(order)
    for resource in problem.resources:
        used, members = resource.booked.tolist(), resource.offers.tolist()
        if resource.basis == "stock":
            lines = problem.offers.line[members].tolist()
            for line, use in dict(zip(lines, resource.use.tolist(), strict=True)).items():
                used = [
                    total + use * units for total, units in zip(used, on_hand[line], strict=True)
                ]
        else:
            for offer, use in zip(members, resource.use.tolist(), strict=True):
                for order in by_offer.get(offer, ()):
                    if resource.basis == "arrivals":
                        used[order.arrives] += use * order.units
                    else:
                        used[order.placed] += use * order.value
        uses.append(used)
    return uses


def _expected_cost(problem: PurchaseProblem, orders: Sequence[_Order]) -> float:
    """Read off each curve the units of today's free orders that arrive first."""
    lines, slots = problem.lines, problem.slots
    first: dict[int, int] = {}
    free = slots.fixed == FREE
    of_line = problem.offers.line[slots.offer[free]].tolist()
    for line, arrives in zip(of_line, slots.arrives[free].tolist(), strict=True):
        first[line] = min(first.get(line, arrives), arrives)
    units: dict[int, float] = defaultdict(float)
    for order in orders:
        if not order.is_fixed and order.placed == 0 and order.arrives == first[order.line]:
            units[order.line] += order.units
    total = 0.0
    for line in (line for line, has_curve in enumerate(lines.has_curve.tolist()) if has_curve):
        points = list(
            zip(lines.curve_units[line].tolist(), lines.curve_costs[line].tolist(), strict=True)
        )
        cost = points[-1][1]
        for (start, high), (end, low) in pairwise(points):
            if start <= units[line] < end:
                cost = high + (low - high) * (units[line] - start) / (end - start)
        total += float(lines.priority[line]) * cost
    return total


def _check_figures(result: PurchaseResult, replay: _Replay, objective: float) -> None:
    quality = result.quality
    true_gap = 1 - quality.bound / quality.objective if quality.objective else 0.0
    if not quality.bound <= quality.objective:
        raise VerificationError(
            f"The bound {quality.bound:g} is above the objective {quality.objective:g}."
        )
    for name, stated, true in (
        ("objective", quality.objective, objective),
        ("lost sales", result.weighted_lost, replay.lost),
        ("money", result.money, replay.money),
    ):
        if not isclose(stated, true, rel_tol=1e-7, abs_tol=1e-3):
            raise VerificationError(f"The plan gives its {name} as {stated:g}, not {true:g}.")
    if not isclose(quality.gap, true_gap, abs_tol=1e-6):
        raise VerificationError(f"The plan gives its gap as {quality.gap:g}, not {true_gap:g}.")
    if quality.status == "optimal" and true_gap > 1e-6:
        raise VerificationError(f"The plan is called optimal with a gap of {true_gap:g}.")


def _passes(amount: float, limit: float) -> bool:
    return amount > limit + 1e-6 + 1e-11 * abs(limit)
