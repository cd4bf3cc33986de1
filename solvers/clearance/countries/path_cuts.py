"""Valid inequalities that tighten Model I when the salvage limit binds.

The LP relaxation meets that limit by mixing prices and shipping fractions of units. Giving each
price path its own stock and sales stops most of that, and cuts off no feasible plan.
"""

from collections.abc import Sequence
from itertools import product
from math import floor
from typing import Any

from pyscipopt import Model, quicksum

from solvers.clearance.countries.lagrangian.subproblem import count_paths, falling_paths
from solvers.clearance.countries.model import Cell, CountryModel
from solvers.clearance.countries.problem import CountryPlan, CountryProblem

_MOST_PATHS = 3000
"""The most paths, over all countries and clusters, before the cuts cost more than they gain."""

Start = Sequence[tuple[Any, float]]
"""Variables with their values in a warm start."""


def cuts_pay_off(problem: CountryProblem) -> bool:
    """Tell whether the problem has a salvage limit and few enough paths for the cuts to help."""
    tops = problem.top_step[problem.regular_price > 0].tolist()
    paths = sum(count_paths(top, problem.periods) for top in tops)
    return problem.min_sold > 0 and paths <= _MOST_PATHS


def add_path_cuts(model: CountryModel, problem: CountryProblem, plan: CountryPlan) -> Start:
    """Add the cuts to the model, and return the new variables' values on the paths of `plan`."""
    scip = model.scip
    start: list[tuple[Any, float]] = []
    for cell, units in model.units.items():
        paths = falling_paths(int(problem.top_step[cell]), problem.periods)
        parts = {path: _add_path(scip, problem, cell, path) for path in paths}
        scip.addCons(units == quicksum(shipped for _, shipped, *_ in parts.values()))
        scip.addCons(model.regular_sales[cell] == quicksum(part[2] for part in parts.values()))
        for period, step in product(range(problem.periods), range(problem.top_step[cell] + 1)):
            through = [part for path, part in parts.items() if path[period] == step]
            sold = quicksum(part[3 + period] for part in through)
            scip.addCons(model.priced[cell][period][step] == quicksum(part[0] for part in through))
            scip.addCons(model.sales[cell][period][step] == sold)
        values = [1, plan.units[cell], *plan.sales[cell]]
        start += zip(parts[tuple(plan.steps[cell].tolist())], values, strict=True)
    return start


def _add_path(scip: Model, problem: CountryProblem, cell: Cell, path: tuple[int, ...]) -> list[Any]:
    """Add and return a path's variables: whether it is taken, units shipped, and sales by stage."""
    later = problem.demand[cell][list(path)] * problem.demand_factor
    demand, stock = [float(problem.regular_demand[cell]), *later.tolist()], int(problem.stock[cell])
    taken, shipped, sales = scip.addVar(ub=1), scip.addVar(), [scip.addVar() for _ in demand]
    for sold, wanted in zip(sales, demand, strict=True):
        scip.addCons(sold <= wanted * taken)
    scip.addCons(shipped <= int(problem.cap[cell]) * taken)
    held, whole = stock * taken + shipped, floor(sum(demand))
    scip.addCons(quicksum(sales) <= held)
    if stock <= whole:  # It takes a whole unit to serve the last part of one.
        beyond = (sum(demand) - whole) * (held - whole * taken)
        scip.addCons(quicksum(sales) <= whole * taken + beyond)
    return [taken, shipped, *sales]
