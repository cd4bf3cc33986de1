"""An independent check of a result against its problem. It shares no code with the solver."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import isclose

from schemas.errors import VerificationError
from solvers.purchase.problem import Depot, Line, PurchaseProblem, PurchaseResult


@dataclass
class _Tally:
    """What a set of orders comes to. Uses are by (location, truck group or None, period)."""

    lost: float = 0.0
    shortfall: float = 0.0
    stock: float = 0.0
    expected_cost: float = 0.0
    use: dict[tuple[str, str | None, int], float] = field(
        default_factory=lambda: defaultdict(float)
    )
    spent: dict[int, float] = field(default_factory=lambda: defaultdict(float))


def verify(problem: PurchaseProblem, result: PurchaseResult) -> None:
    """Raise `VerificationError` at the first breach."""
    lines = {(depot.location, line.sku) for depot in problem.depots for line in depot.lines}
    if strays := lines ^ set(result.pallets):
        raise VerificationError(f"The plan and the problem differ in their lines: {min(strays)}.")
    planned, committed = _Tally(), _Tally()
    for depot in problem.depots:
        for line in depot.lines:
            name, pallets = (
                f"{line.sku} at {depot.location}",
                result.pallets[depot.location, line.sku],
            )
            _check_quantities(name, line, pallets)
            _check_ceilings(name, line, pallets, _play(depot, line, pallets, planned))
            planned.expected_cost += line.priority * _expected_cost(name, line, pallets)
            _play(depot, line, [slot.fixed_pallets or 0 for slot in line.slots], committed)
    _check_limits(problem, planned, committed)
    objective = planned.expected_cost if problem.by_expected_cost else planned.shortfall
    _check_figures(result, planned, objective)


def _expected_cost(name: str, line: Line, pallets: Sequence[int]) -> float:
    """Read today's order off the line's curve."""
    before = None
    for size, cost in line.order_costs:
        if size == pallets[0]:
            return cost
        if before and size > pallets[0]:
            return cost + (before[1] - cost) * (size - pallets[0]) / (size - before[0])
        before = size, cost
    if line.order_costs:
        raise VerificationError(f"{name}: today's order of {pallets[0]} is above its best one.")
    return 0.0


def _check_quantities(name: str, line: Line, pallets: Sequence[int]) -> None:
    if len(pallets) != len(line.slots):
        raise VerificationError(f"{name} has {len(pallets)} orders for {len(line.slots)} slots.")
    for slot, count in zip(line.slots, pallets, strict=True):
        if not isinstance(count, int) or count < 0:
            breach = "is not a number of whole pallets"
        elif slot.fixed_pallets not in (None, count):
            breach = f"ignores the override of {slot.fixed_pallets}"
        elif slot.fixed_pallets is None and 0 < count < line.min_pallets:
            breach = f"is under the minimum of {line.min_pallets}"
        else:
            continue
        raise VerificationError(f"{name}: the order of {count} in period {slot.placed} {breach}.")


def _play(depot: Depot, line: Line, pallets: Sequence[int], tally: _Tally) -> list[float]:
    """Add a line to the tally, and return its stock at the end of each period."""
    arriving = list(line.receipts)
    for slot, count in zip(line.slots, pallets, strict=True):
        if units := count * line.units_per_pallet:
            arriving[slot.arrives] += units
            tally.spent[slot.placed] += units * line.unit_cost
            if line.truck_group in depot.trucks:
                tally.use[depot.location, line.truck_group, slot.arrives] += units
    stock, closing = line.stock, []
    for period, demand in enumerate(line.demand):
        stock += arriving[period]
        tally.use[depot.location, None, period] += stock / line.units_per_pallet
        sold = min(stock, demand)
        stock -= sold
        closing.append(stock)
        if period in line.counted:
            tally.lost += line.priority * (demand - sold)
            tally.shortfall += line.priority * max(0.0, line.target[period] - stock)
            tally.stock += stock
    return closing


def _check_ceilings(name: str, line: Line, pallets: Sequence[int], stock: list[float]) -> None:
    for slot, count in zip(line.slots, pallets, strict=True):
        if count and slot.fixed_pallets is None and _passes(stock[slot.arrives], slot.max_stock):
            raise VerificationError(
                f"{name}: the order in period {slot.placed} leaves {stock[slot.arrives]:g} units "
                f"in stock, over the ceiling of {slot.max_stock:g}."
            )


def _check_limits(problem: PurchaseProblem, planned: _Tally, committed: _Tally) -> None:
    depots = {depot.location: depot for depot in problem.depots}
    for key, used in planned.use.items():
        location, group, period = key
        depot = depots[location]
        limit = depot.capacity_pallets if group is None else depot.trucks[group][period]
        if limit is not None and _passes(used, max(limit, committed.use[key])):
            what = "depot capacity" if group is None else f"{group} truck"
            raise VerificationError(
                f"The {what} at {location} is passed in period {period}: {used:g} of {limit:g}."
            )
    for period, spent in planned.spent.items():
        budget = problem.budget
        if budget is not None and _passes(spent, max(budget, committed.spent[period])):
            raise VerificationError(
                f"The budget is passed in period {period}: {spent:g} of {budget:g}."
            )


def _check_figures(result: PurchaseResult, planned: _Tally, objective: float) -> None:
    quality = result.quality
    true_gap = 1 - quality.bound / quality.objective if quality.objective else 0.0
    if not quality.bound <= quality.objective:
        raise VerificationError(
            f"The bound {quality.bound:g} is above the objective {quality.objective:g}."
        )
    for name, stated, true in (
        ("objective", quality.objective, objective),
        ("lost sales", result.weighted_lost, planned.lost),
        ("stock held", result.stock_held, planned.stock),
    ):
        if not isclose(stated, true, rel_tol=1e-7, abs_tol=1e-3):
            raise VerificationError(f"The plan gives its {name} as {stated:g}, not {true:g}.")
    if not isclose(quality.gap, true_gap, abs_tol=1e-6):
        raise VerificationError(f"The plan gives its gap as {quality.gap:g}, not {true_gap:g}.")
    if quality.status == "optimal" and true_gap > 1e-6:
        raise VerificationError(f"The plan is called optimal with a gap of {true_gap:g}.")


def _passes(amount: float, limit: float) -> bool:
    return amount > limit + 1e-6 + 1e-11 * abs(limit)
