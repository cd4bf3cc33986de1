"""The solver's own test of a plan that SCIP proposes. The recheck in `verify` is another."""

import numpy as np

from solvers.purchase.inventory import project_plan
from solvers.purchase.problem import FREE, NO_TERMS, NOISE, Plan, PurchaseProblem
from solvers.purchase.resources import TOLERANCE, ResourceUse


def keeps_the_rules(problem: PurchaseProblem, plan: Plan) -> bool:
    """Say whether the plan keeps every minimum, ceiling and capacity."""
    slots, ordering = problem.slots, (plan > 0) & (problem.slots.fixed == FREE)
    stock = project_plan(problem, plan).stock[problem.slot_line, slots.arrives]
    if (ordering & ((plan < slots.minimum) | (stock > slots.max_stock + NOISE))).any():
        return False
    values = problem.values(plan)
    for order in np.unique(problem.slot_order[ordering & (problem.slot_order != NO_TERMS)]):
        least = problem.terms.min_value[order // problem.periods]
        if values[problem.slot_order == order].sum() < least - TOLERANCE:
            return False
    resources = ResourceUse(problem)
    use = resources.of(plan)
    for vehicle in problem.vehicles:
        rows = list(vehicle.resources)
        filled = use[rows] >= vehicle.min_fill * resources.capacity[rows] - TOLERANCE
        if (use[rows].any(axis=0) & ~(filled | (resources.committed[rows] > 0)).any(axis=0)).any():
            return False
    return not (use > resources.limit + TOLERANCE).any()
