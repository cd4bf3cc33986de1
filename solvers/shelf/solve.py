"""Solve a shelf, or say which of its limits conflict."""

from time import monotonic
from typing import Literal

from schemas.errors import BadInputError, Problem
from solvers.shelf.layout import lay_out
from solvers.shelf.limits import conflicts, restocking_conflict
from solvers.shelf.model import build_model
from solvers.shelf.problem import ShelfProblem, ShelfResult
from solvers.shelf.profit import planogram_earnings
from solvers.shelf.search import Relaxation, search, search_nearby
from solvers.solution import Quality

_PROVEN_GAP = 1e-6
_SEARCHED_WHOLE = 50
"""Up to so many products, the shortcut saves nothing."""
_ALWAYS_PROVEN = 150
"""Up to so many products, `max_gap` does not apply."""


def solve(
    problem: ShelfProblem,
    *,
    engine: Literal["auto", "scip"] = "auto",
    max_gap: float = 0.004,
    time_limit_seconds: float = 60,
) -> ShelfResult:
    deadline = monotonic() + time_limit_seconds
    if found := conflicts(problem):
        raise BadInputError(found)
    relaxed = Relaxation(problem)
    if (bound := relaxed.solve()) is None:
        raise BadInputError([restocking_conflict(problem)])
    model, size = build_model(problem), len(problem.products)
    if engine == "auto" and size > _SEARCHED_WHOLE:
        search_nearby(model, problem, relaxed, (monotonic() + deadline) / 2)
    del relaxed  # It is as large as the model.
    ending = search(model, max_gap if size > _ALWAYS_PROVEN else 0.0, deadline)

    scip = model.scip
    if ending.status == "infeasible":
        raise BadInputError([restocking_conflict(problem)])
    if not scip.getNSols():
        fix = "Raise shelf.time_limit_seconds, or widen min_facings and max_facings."
        raise BadInputError([Problem("No way to fill the shelf was found in time.", fix)])
    facings = {sku: round(scip.getVal(variable)) for sku, variable in model.facings.items()}
    planogram = lay_out(problem, facings)
    profit = sum(each.profit for each in planogram_earnings(problem, planogram))
    return ShelfResult(planogram, Quality.of(profit, min(ending.bound, bound), _PROVEN_GAP))
