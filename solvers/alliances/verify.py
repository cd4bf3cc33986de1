"""Rechecks a bill against the problem, in plain code that shares nothing with the solvers."""

from collections.abc import Iterator, Mapping, Sequence
from math import isclose
from typing import Any

from schemas.errors import VerificationError, name_some
from solvers.alliances.problem import LOT_TOLERANCE, AllianceProblem, Line
from solvers.solution import Quality

Rows = Sequence[Mapping[str, Any]]


def verify(problem: AllianceProblem, lines: Rows, members: Rows, quality: Quality) -> None:
    """Raise `VerificationError` if the rows to be published break a rule or misstate a cost."""
    faults = list(_shape_faults(problem, lines, members))
    faults = faults or list(_cost_faults(problem, lines, members, quality))
    if faults:
        raise VerificationError(f"The alliances failed their check: {name_some(faults, 5)}.")


def _shape_faults(problem: AllianceProblem, lines: Rows, members: Rows) -> Iterator[str]:
    wanted = sorted((line.member, line.sku) for line in problem.lines)
    if sorted((row["member"], row["sku"]) for row in lines) != wanted:
        yield "not every line is in exactly one alliance"
    if sorted(row["member"] for row in members) != sorted({member for member, _ in wanted}):
        yield "not every member has exactly one bill"
    allowed = range(1, problem.max_orders_per_year + 1)
    for row in lines:
        if row["orders_per_year"] not in allowed or row["orders_alone"] not in allowed:
            yield f"{row['sku']} of {row['member']} is ordered at a frequency that is not allowed"
    pairs = {(row["alliance"], row["orders_per_year"]) for row in lines}
    if not len(pairs) == len(dict(pairs)) == len({orders for _, orders in pairs}):
        yield "alliances and frequencies do not pair off"


def _cost_faults(
    problem: AllianceProblem, lines: Rows, members: Rows, quality: Quality
) -> Iterator[str]:
    rows = {(row["member"], row["sku"]): row for row in lines}
    lots: dict[tuple[int, str], float] = {}
    for line in problem.lines:
        key = (rows[line.member, line.sku]["orders_per_year"], line.sku)
        lots[key] = lots.get(key, 0) + line.annual_demand / key[0]
    total = problem.order_cost * sum({orders for orders, _ in lots})
    alone = dict.fromkeys((row["member"] for row in members), 0.0)
    for member, orders in {(row["member"], row["orders_alone"]) for row in lines}:
        alone[member] += problem.order_cost * orders
    for line in problem.lines:
        row = rows[line.member, line.sku]
        orders, apart = row["orders_per_year"], row["orders_alone"]
        price, cost = _price_and_cost(problem, line, orders, lots[orders, line.sku])
        total += cost
        alone[line.member] += _price_and_cost(problem, line, apart, line.annual_demand / apart)[1]
        if _differ(price, row["unit_price"]) or _differ(
            line.annual_demand / orders, row["lot_units"]
        ):
            yield f"{line.sku} of {line.member} has the wrong lot or price"
    if _differ(total, quality.objective) or quality.bound > quality.objective:
        yield f"the plan costs {total:,.2f}, which does not fit its objective and bound"
    if _differ(total, sum(row["cost"] for row in members)):
        yield "the members' bills do not add up to the total"
    for row in members:
        if _differ(alone[row["member"]], row["cost_alone"]):
            yield f"the cost alone of {row['member']} is wrong"
        if row["cost"] > row["cost_alone"] or _differ(
            row["cost"] + row["saving"], row["cost_alone"]
        ):
            yield f"{row['member']} pays more than alone, or has the wrong saving"


def _price_and_cost(
    problem: AllianceProblem, line: Line, orders: int, lot: float
) -> tuple[float, float]:
    offer = problem.prices[line.sku]
    at_list = lot - offer.discount_from <= LOT_TOLERANCE * offer.discount_from
    off = 0 if at_list else min(problem.discount_per_unit * lot, offer.price - offer.min_price)
    per_unit = (offer.price - off) * (1 + problem.instalment_rate * line.instalments)
    per_unit += line.holding_cost / (2 * orders)
    return offer.price - off, per_unit * line.annual_demand + orders * line.order_cost


def _differ(one: float, other: float) -> bool:
    return not isclose(one, other, rel_tol=1e-9, abs_tol=1e-6)
