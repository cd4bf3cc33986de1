"""Solves a shelf, or says which of its limits conflict."""

from time import monotonic
from typing import Literal

from schemas.errors import BadInputError, Problem
from solvers.scip import Ending
from solvers.shelf.feasibility import conflicts, restocking_conflict
from solvers.shelf.layout import lay_out
from solvers.shelf.model import build_model
from solvers.shelf.problem import ShelfProblem, ShelfResult
from solvers.shelf.profit import planogram_earnings, profit_bound
from solvers.shelf.search import Relaxation, best_facings, search_near_relaxation
from solvers.solution import Quality

_PROVEN_GAP = 1e-6
_TOLERANCE = 1e-9
_MAX_PRODUCTS_WITHOUT_HEURISTIC = 50
"""With up to this many products, the starting heuristic saves no time."""
_MAX_PRODUCTS_TO_PROVE = 150
"""With up to this many products, the search ignores `max_gap` and goes on to the optimum."""


def solve(
    problem: ShelfProblem,
    *,
    engine: Literal["auto", "scip"] = "auto",
    max_gap: float = 0.004,
    time_limit_seconds: float = 60,
) -> ShelfResult:
    """Return the most profitable planogram found. Raise `BadInputError` if there is none."""
    deadline = monotonic() + time_limit_seconds
    if found := conflicts(problem):
        raise BadInputError(found)
    relaxed = Relaxation(problem)
    if (first := relaxed.solve(deadline)).status != "optimal":
        raise BadInputError([_why_no_plan(problem, first)])
    model, size = build_model(problem), len(problem.products)
    if engine == "auto" and size > _MAX_PRODUCTS_WITHOUT_HEURISTIC:
        search_near_relaxation(model, problem, relaxed, (monotonic() + deadline) / 2)
    del relaxed  # It is as large as the model.
    if gap := max_gap * (
        size > _MAX_PRODUCTS_TO_PROVE
    ):  # A plan this good needs no bound but the first.
        model.scip.setParam("limits/primal", first.bound - 0.99 * gap * abs(first.bound))
    facings, last = best_facings(model, problem, gap, deadline)
    if facings is None:
        raise BadInputError([_why_no_plan(problem, last)])
    planogram = lay_out(problem, facings)
    profit = sum(each.profit for each in planogram_earnings(problem, planogram))
    bounds = [
        end.bound_given(profit / model.money_unit, _TOLERANCE) * model.money_unit
        for end in (first, last)
    ]
    bound = min(*bounds, max(profit_bound(problem), profit))
    return ShelfResult(planogram, Quality.of(profit, bound, _PROVEN_GAP))


def _why_no_plan(problem: ShelfProblem, ending: Ending) -> Problem:
    if ending.status == "infeasible":
        return restocking_conflict(problem)
    if ending.status == "failed":
        fix = "Look for a base_demand, margin or unit_cost that is out of scale with the rest."
        return Problem("The figures are too far apart to compute a shelf from.", fix)
    fix = "Raise shelf.time_limit_seconds, or widen min_facings and max_facings."
    return Problem("No way to fill the shelf was found in time.", fix)
