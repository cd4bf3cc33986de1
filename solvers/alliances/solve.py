"""Solves the alliances problem, and each member's problem on its own."""

import time
from typing import Literal

from solvers.alliances.candidates import MOST_LISTED_LINES, list_candidates, products_of
from solvers.alliances.costs import CostModel, Ints
from solvers.alliances.heuristic.lagrangian import LagrangianBound
from solvers.alliances.heuristic.search import search
from solvers.alliances.model import solve_model
from solvers.alliances.problem import AllianceProblem, AllianceResult
from solvers.alliances.standalone import plan_standalone
from solvers.solution import Quality, gap_between

_PROVEN_GAP = 1e-7
_SMALL_PROBLEM_PAIRS = 500
"""With up to this many pairs of a line and a frequency, SCIP goes on to the optimum."""
_MOST_SUBSETS = 20_000
_MOST_VARIABLES = 20_000
_MOST_VARIABLES_IF_FORCED = 100_000
"""The limit with `engine = "scip"`.

A variable takes about 15 kB, and building cannot be stopped.
"""
_SHORT_SEARCH_NODES = 200


def solve(
    problem: AllianceProblem,
    engine: Literal["auto", "scip"] = "auto",
    time_limit_seconds: float = 60,
) -> AllianceResult:
    """Return the cheapest plan found, which never costs more than all members buying alone."""
    now = time.monotonic()
    deadline = now + time_limit_seconds
    cost_model = CostModel(problem)
    alone = plan_standalone(problem, cost_model, now + time_limit_seconds / 2)
    # Starting from the members' own plans ensures that the total never exceeds theirs.
    plan, relaxed = search(cost_model, alone.orders_per_year, deadline)
    bound = relaxed.bound
    if engine == "scip" or gap_between(cost_model.cost(plan), bound) > _PROVEN_GAP:
        plan, bound = _improve_with_scip(cost_model, plan, relaxed, engine == "scip", deadline)
    cost = cost_model.cost(plan)
    quality = Quality.of(cost, min(max(bound, relaxed.bound, 0.0), cost), _PROVEN_GAP)
    return AllianceResult(
        tuple(plan.tolist()), tuple(alone.orders_per_year.tolist()), quality, alone.unproven
    )


def _improve_with_scip(
    cost_model: CostModel, plan: Ints, relaxed: LagrangianBound, forced: bool, deadline: float
) -> tuple[Ints, float]:
    """Return a plan and a bound from SCIP. Unless `forced`, it runs only where it is likely to
    finish.
    """
    widths = [product.lines.size for product in products_of(cost_model)]
    small = (
        cost_model.size <= MOST_LISTED_LINES
        or cost_model.size * len(cost_model.frequencies) <= _SMALL_PROBLEM_PAIRS
    )
    to_the_end = forced or small
    listable = max(widths) <= MOST_LISTED_LINES and sum(2**n for n in widths) <= _MOST_SUBSETS
    if (to_the_end or listable) and time.monotonic() < deadline:
        candidates = list_candidates(cost_model, plan, relaxed)
        most = _MOST_VARIABLES_IF_FORCED if forced else _MOST_VARIABLES
        if small or candidates.integer_variables <= most:
            nodes = None if to_the_end else _SHORT_SEARCH_NODES
            return solve_model(cost_model, candidates, plan, deadline, nodes)
    return plan, relaxed.bound
