"""Salvage limits that may be out of reach."""

from dataclasses import dataclass, replace

import numpy as np
from pyscipopt import quicksum

from schemas.errors import count
from solvers.clearance.countries.allocation import allocate
from solvers.clearance.countries.earnings import (
    evaluate,
    meets_limits,
    stage_offers,
    under_minimum,
    units_unsold_over_limit,
)
from solvers.clearance.countries.exact import read_plan, start_from
from solvers.clearance.countries.model import build_model
from solvers.clearance.countries.problem import CountryPlan, CountryProblem
from solvers.scip import optimise


@dataclass(frozen=True)
class Reach:
    problem: CountryProblem
    """With its limits eased as little as possible."""
    plan: CountryPlan
    """One that meets them."""
    proven: bool
    """False if time ran out while a plan nearer the limits might still exist."""


def within_reach(problem: CountryProblem, deadline: float) -> Reach:
    lowest = np.zeros((*problem.cap.shape, problem.periods), dtype=np.int64)
    margin, demand = stage_offers(problem, lowest)
    # Each unit sold counts 1. Each unit shipped counts a little, so that the rest goes out too.
    free = replace(problem, transfer_cost=0 * problem.transfer_cost)
    units, _ = allocate(free, np.ones_like(margin), demand, np.full(problem.cap.shape, -1e-6))
    too_few = under_minimum(problem, units)
    units[too_few] = 0
    plan, proven = evaluate(problem, units, lowest), True
    lowest_sells_most = (problem.demand * problem.allowed_steps <= problem.demand[..., :1]).all()
    if not meets_limits(problem, plan) and (too_few.size or not lowest_sells_most):
        plan, proven = _nearest(problem, plan, bool(lowest_sells_most), deadline)
    eased = replace(
        problem,
        min_sold=min(problem.min_sold, float(plan.sales.sum())),
        min_shipped=min(problem.min_shipped, int(plan.units.sum())),
    )
    return Reach(eased, plan, proven or meets_limits(problem, plan))


def _nearest(
    problem: CountryProblem, start: CountryPlan, at_lowest: bool, deadline: float
) -> tuple[CountryPlan, bool]:
    """Miss the two limits by the fewest units in all, and say if that is proven."""
    unlimited = replace(problem, min_sold=0.0, min_shipped=0)
    model = build_model(unlimited, np.arange(problem.ladder.shape[2]) == 0 if at_lowest else None)
    scip = model.scip
    sold, shipped = scip.addVar(ub=problem.min_sold), scip.addVar(ub=problem.min_shipped)
    scip.addCons(sold <= quicksum(map(model.sold, model.units)))
    scip.addCons(shipped <= quicksum(model.units.values()))
    scip.setObjective(sold + shipped, "maximize")
    start_from(model, problem, start)
    ending = optimise(scip, deadline)
    nearest = max(
        (start, read_plan(model, problem) or start),
        key=lambda plan: (
            min(plan.sales.sum(), problem.min_sold) + min(plan.units.sum(), problem.min_shipped)
        ),
    )
    return nearest, ending.status == "optimal"


def missed_limits(problem: CountryProblem, plan: CountryPlan, reason: str) -> list[str]:
    warnings = []
    if unsold := units_unsold_over_limit(problem, plan):
        missed = count(max(unsold, 0.1), "unit")
        warnings.append(f"max_salvage_share is missed by {missed} left unsold: {reason}.")
    if (kept := problem.min_shipped - int(plan.units.sum())) > 0:
        missed = count(kept, "unit")
        warnings.append(f"max_dc_leftover_share is missed by {missed} left in the DCs: {reason}.")
    return warnings
