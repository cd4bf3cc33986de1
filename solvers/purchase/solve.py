"""From a purchase problem to its result."""

from collections.abc import Iterable, Sequence
from math import fsum
from time import monotonic
from typing import Literal

from solvers.purchase.engines import solve_by_model, solve_by_parts
from solvers.purchase.limits import find_limits
from solvers.purchase.needs import find_needs
from solvers.purchase.pieces import Answer, score_plan
from solvers.purchase.problem import PurchaseProblem, PurchaseResult
from solvers.purchase.ties import order_early
from solvers.solution import Quality


def solve(
    problem: PurchaseProblem,
    *,
    engine: Literal["auto", "scip"] = "auto",
    time_limit_seconds: float = 60,
) -> PurchaseResult:
    """The best plan found. There always is one, however short the time or tight the limits."""
    deadline = monotonic() + time_limit_seconds
    depots = [[find_needs(line) for line in depot.lines] for depot in problem.depots]
    lines = [needs for depot in depots for needs in depot]
    limits = find_limits(problem, depots)
    method = {"auto": solve_by_parts, "scip": solve_by_model}[engine]
    plan, answers = method(lines, limits, deadline)
    order_early(plan, limits)
    goals = score_plan(plan)
    return PurchaseResult(
        pallets={
            (depot.location, needs.line.sku): plan[needs]
            for depot, own in zip(problem.depots, depots, strict=True)
            for needs in own
        },
        quality=_judge(goals.shortfall, answers),
        weighted_lost=goals.lost,
        stock_held=goals.stock,
    )


def combine(results: Iterable[PurchaseResult]) -> PurchaseResult:
    """One result from those of depots that share no budget."""
    parts = list(results)
    return PurchaseResult(
        pallets={line: pallets for part in parts for line, pallets in part.pallets.items()},
        quality=_quality(
            objective=fsum(part.quality.objective for part in parts),
            bound=fsum(part.quality.bound for part in parts),
            proven=all(part.quality.status == "optimal" for part in parts),
        ),
        weighted_lost=fsum(part.weighted_lost for part in parts),
        stock_held=fsum(part.stock_held for part in parts),
    )


def _judge(shortfall: float, answers: Sequence[Answer]) -> Quality:
    """Lines outside every answer have their own best plan, so they add nothing to the gap."""
    doubt = fsum(a.goals.shortfall - a.bounds.shortfall for a in answers if not a.proven()[1])
    proven = all(all(answer.proven()) for answer in answers)
    return _quality(shortfall, max(shortfall - doubt, 0.0), proven)


def _quality(objective: float, bound: float, proven: bool) -> Quality:
    gap = (objective - bound) / objective if objective else 0.0
    return Quality("optimal" if proven else "feasible", objective, bound, gap)
