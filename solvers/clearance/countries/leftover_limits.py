"""Relaxes the limits on unsold stock and on DC leftovers when no plan can meet them."""

from dataclasses import dataclass, replace

import numpy as np
from pyscipopt import quicksum

from schemas.errors import count
from solvers.clearance.countries.allocation import allocate
from solvers.clearance.countries.model import build_model
from solvers.clearance.countries.problem import CountryPlan, CountryProblem
from solvers.clearance.countries.profit import (
    evaluate,
    margin_and_demand,
    meets_limits,
    under_minimum,
    units_unsold_over_limit,
)
from solvers.clearance.countries.scip_search import read_plan, start_from
from solvers.scip import optimise


@dataclass(frozen=True)
class RelaxedLimits:
    """A feasible version of a problem, with a plan to start from."""

    problem: CountryProblem
    """The problem, with its leftover limits relaxed as little as possible."""
    plan: CountryPlan
    """A plan that meets the relaxed limits."""
    proven: bool
    """False if time ran out while a plan nearer to the original limits might still exist."""


def relax_limits(problem: CountryProblem, deadline: float) -> RelaxedLimits:
    """Lower `min_sold` and `min_shipped` just enough for some plan to meet them."""
    lowest = np.zeros((*problem.cap.shape, problem.periods), dtype=np.int64)
    margin, demand = margin_and_demand(problem, lowest)
    # Each unit sold counts 1. Each unit shipped counts a little, so that the rest goes out too.
    free = replace(problem, transfer_cost=0 * problem.transfer_cost)
    units, _ = allocate(free, np.ones_like(margin), demand, np.full(problem.cap.shape, -1e-6))
    too_few = under_minimum(problem, units)
    units[too_few] = 0
    plan, proven = evaluate(problem, units, lowest), True
    lowest_sells_most = (problem.demand * problem.allowed_steps <= problem.demand[..., :1]).all()
    if not meets_limits(problem, plan) and (too_few.size or not lowest_sells_most):
        plan, proven = _least_violation(problem, plan, bool(lowest_sells_most), deadline)
    eased = replace(
        problem,
        min_sold=min(problem.min_sold, float(plan.sales.sum())),
        min_shipped=min(problem.min_shipped, int(plan.units.sum())),
    )
    return RelaxedLimits(eased, plan, proven or meets_limits(problem, plan))


def _least_violation(
    problem: CountryProblem, start: CountryPlan, at_lowest: bool, deadline: float
) -> tuple[CountryPlan, bool]:
    """Return the plan that misses the two limits by the fewest units, and whether that
    is proven.
    """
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
    """Return a warning, ending in `reason`, for each leftover limit that the plan misses."""
    warnings = []
    if unsold := units_unsold_over_limit(problem, plan):
        missed = count(max(unsold, 0.1), "unit")
        warnings.append(f"max_salvage_share is missed by {missed} left unsold: {reason}.")
    if (kept := problem.min_shipped - int(plan.units.sum())) > 0:
        missed = count(kept, "unit")
        warnings.append(f"max_dc_leftover_share is missed by {missed} left in the DCs: {reason}.")
    return warnings
