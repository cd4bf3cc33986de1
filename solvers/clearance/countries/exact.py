"""Solving the model of record from a known plan."""

import numpy as np

from solvers.clearance.arrays import Flags, take_in_order
from solvers.clearance.countries.earnings import evaluate, meets_limits
from solvers.clearance.countries.model import CountryModel, build_model
from solvers.clearance.countries.path_cuts import Start, split_by_path, worth_cutting
from solvers.clearance.countries.problem import CountryPlan, CountryProblem, Search
from solvers.scip import FAST, offer_start, optimise

_MENU_NODES = 200


def search_with_scip(
    problem: CountryProblem,
    search: Search,
    max_gap: float,
    deadline: float,
    menu: Flags | None = None,
) -> Search:
    """A menu must hold the prices of the plan so far. With one, SCIP's bound proves nothing."""
    model = build_model(problem, menu)
    cutting = menu is None and worth_cutting(problem)
    by_path = split_by_path(model, problem, search.plan) if cutting else []
    start_from(model, problem, search.plan, by_path)
    if cutting:  # SCIP's own cuts then gain little for their time.
        model.scip.setSeparating(FAST)
        model.scip.setHeuristics(FAST)
        model.scip.setParam("presolving/maxrestarts", 0)
    if max_gap and search.bound > 0:
        model.scip.setParam("limits/primal", search.bound * (1 - 0.99 * max_gap))
    gap, nodes = (max_gap, None) if menu is None else (max_gap / 2, _MENU_NODES)
    ending = optimise(model.scip, deadline, gap=gap, nodes=nodes)
    plan = read_plan(model, problem)
    if plan is not None and meets_limits(problem, plan):
        search = search.improved(plan)
    if menu is not None:
        return search
    return search.improved(bound=ending.bound_given(search.plan.gain))


def start_from(
    model: CountryModel, problem: CountryProblem, plan: CountryPlan, further: Start = ()
) -> None:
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
    """Take the decisions, and work out their sales afresh, free of the solver's tolerances."""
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
