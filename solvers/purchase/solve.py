"""From a purchase problem to its result."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from math import fsum
from time import monotonic
from typing import Literal

from solvers.purchase.engines import solve_by_model, solve_by_parts
from solvers.purchase.expected_cost import least_expected_cost, with_todays_order
from solvers.purchase.limits import Limit, find_limits
from solvers.purchase.needs import Needs, find_needs
from solvers.purchase.pieces import Answer, score_plan
from solvers.purchase.problem import Line, PurchaseProblem, PurchaseResult
from solvers.purchase.search import share_time
from solvers.purchase.ties import order_early
from solvers.solution import Quality, gap_between


def solve(
    problem: PurchaseProblem,
    *,
    engine: Literal["auto", "scip"] = "auto",
    time_limit_seconds: float = 60,
) -> PurchaseResult:
    """The best plan found. There always is one, however short the time or tight the limits."""
    deadline = monotonic() + time_limit_seconds
    if not problem.by_expected_cost:
        return _by_cover(problem, engine, deadline)
    today = _changed(problem, lambda _, line: with_todays_order(line, None, later_too=False))
    lines, limits = _needs_and_limits(today)
    plan, cost, bound = least_expected_cost(
        list(lines.values()), limits, share_time(deadline, 2), all_in_model=engine == "scip"
    )

    def settled(location: str, line: Line) -> Line:
        pallets = plan[lines[location, line.sku]]
        return with_todays_order(line, pallets[0] if pallets else None, later_too=True)

    outlook = _by_cover(_changed(problem, settled), "auto", deadline)
    return replace(outlook, quality=Quality.of(cost, bound))


def _changed(problem: PurchaseProblem, change: Callable[[str, Line], Line]) -> PurchaseProblem:
    depots = (
        replace(depot, lines=tuple(change(depot.location, line) for line in depot.lines))
        for depot in problem.depots
    )
    return replace(problem, depots=tuple(depots))


def _needs_and_limits(problem: PurchaseProblem) -> tuple[dict[tuple[str, str], Needs], list[Limit]]:
    depots = [[find_needs(line) for line in depot.lines] for depot in problem.depots]
    lines = {
        (depot.location, needs.line.sku): needs
        for depot, own in zip(problem.depots, depots, strict=True)
        for needs in own
    }
    return lines, find_limits(problem, depots)


def _by_cover(problem: PurchaseProblem, engine: str, deadline: float) -> PurchaseResult:
    lines, limits = _needs_and_limits(problem)
    method = {"auto": solve_by_parts, "scip": solve_by_model}[engine]
    plan, answers = method(list(lines.values()), limits, deadline)
    order_early(plan, limits)
    goals = score_plan(plan)
    return PurchaseResult(
        pallets={key: plan[needs] for key, needs in lines.items()},
        quality=_judge(goals.shortfall, answers),
        weighted_lost=goals.lost,
        stock_held=goals.stock,
    )


def combine(results: Iterable[PurchaseResult]) -> PurchaseResult:
    """One result from those of depots that share no budget."""
    parts = list(results)
    return PurchaseResult(
        pallets={line: pallets for part in parts for line, pallets in part.pallets.items()},
        quality=Quality.total(part.quality for part in parts),
        weighted_lost=fsum(part.weighted_lost for part in parts),
        stock_held=fsum(part.stock_held for part in parts),
    )


def _judge(shortfall: float, answers: Sequence[Answer]) -> Quality:
    """Lines outside every answer have their own best plan, so they add nothing to the gap."""
    doubt = fsum(a.goals.shortfall - a.bounds.shortfall for a in answers if not a.proven()[1])
    proven = all(all(answer.proven()) for answer in answers)
    bound = max(shortfall - doubt, 0.0)
    gap = gap_between(shortfall, bound)
    return Quality("optimal" if proven else "feasible", shortfall, bound, gap)
