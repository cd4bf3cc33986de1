"""Solves Model I in SCIP, warm-started from a known plan."""

import numpy as np

from solvers.clearance.arrays import Flags, take_in_order
from solvers.clearance.countries.model import CountryModel, build_model
from solvers.clearance.countries.path_cuts import Start, add_path_cuts, cuts_pay_off
from solvers.clearance.countries.problem import CountryPlan, CountryProblem, SearchState
from solvers.clearance.countries.profit import evaluate, meets_limits
from solvers.scip import FAST, offer_start, optimise

_RESTRICTED_NODES = 200


def search_with_scip(
    problem: CountryProblem,
    search: SearchState,
    max_gap: float,
    deadline: float,
    candidate_steps: Flags | None = None,
) -> SearchState:
    """Improve the plan and the bound of `search` until `max_gap` or the deadline.

    `candidate_steps` restricts the prices, as in `build_model`, and must include those of the
    current plan. SCIP's bound then holds only for the restricted model, and is not used.
    """
    model = build_model(problem, candidate_steps)
    cutting = candidate_steps is None and cuts_pay_off(problem)
    by_path = add_path_cuts(model, problem, search.plan) if cutting else []
    start_from(model, problem, search.plan, by_path)
    if cutting:  # SCIP's own cuts then gain little for their time.
        model.scip.setSeparating(FAST)
        model.scip.setHeuristics(FAST)
        model.scip.setParam("presolving/maxrestarts", 0)
    if max_gap and search.bound > 0:
        model.scip.setParam("limits/primal", search.bound * (1 - 0.99 * max_gap))
    gap, nodes = (max_gap, None) if candidate_steps is None else (max_gap / 2, _RESTRICTED_NODES)
    ending = optimise(model.scip, deadline, gap=gap, nodes=nodes)
    plan = read_plan(model, problem)
    if plan is not None and meets_limits(problem, plan):
        search = search.improved(plan)
    if candidate_steps is not None:
        return search
    return search.improved(bound=ending.bound_given(search.plan.gain))


def start_from(
    model: CountryModel, problem: CountryProblem, plan: CountryPlan, further: Start = ()
) -> None:
    """Give SCIP the plan as a warm start. `further` holds the values of any added variables."""
    start = model.scip.createSol()
    for variable, value in further:
        start[variable] = value
    for cell, units in model.units.items():
        start[units] = plan.units[cell]
        start[model.regular_sales[cell]] = plan.sales[cell][0]
        for period, step in enumerate(plan.steps[cell]):
            start[model.priced[cell][period][step]] = 1
            start[model.sales[cell][period][step]] = plan.sales[cell][period + 1]
    for country, served in model.served.items():
        start[served] = int(plan.units[country].any())
    spare = problem.dc_stock - problem.by_dc(plan.units)
    for dc, cluster in np.argwhere(spare < 0).tolist():
        taken = take_in_order(np.maximum(spare[:, cluster], 0), -spare[dc, cluster])
        spare[:, cluster] -= taken
        for origin in np.flatnonzero(taken).tolist():
            start[model.transfers[origin, dc, cluster]] = taken[origin]
    offer_start(model.scip, start)


def read_plan(model: CountryModel, problem: CountryProblem) -> CountryPlan | None:
    """Return SCIP's best plan, if any, with its sales recomputed free of solver tolerances."""
    best = model.scip.getBestSol() if model.scip.getNSols() else None
    if best is None:
        return None
    units = np.zeros_like(problem.cap)
    steps = np.zeros((*units.shape, problem.periods), dtype=np.int64)
    for cell, shipped in model.units.items():
        units[cell] = round(best[shipped])
        steps[cell] = [
            next(step for step, chosen in priced.items() if best[chosen] > 0.5)
            for priced in model.priced[cell]
        ]
    return evaluate(problem, units, steps)
