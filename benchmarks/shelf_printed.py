"""The source's model as printed: a variable for each product and cell, and no delisting."""

from collections import defaultdict
from itertools import product as each_of

from pyscipopt import Model, quicksum

from solvers.shelf.problem import ShelfProblem


def solve_printed(problem: ShelfProblem, seconds: float) -> tuple[bool, float | None]:
    """Whether SCIP proved an optimum in time, and the gap of its best plan if it has one."""
    scip = _printed_model(problem)
    scip.setParam("limits/time", seconds)
    scip.optimize()
    return scip.getStatus() == "optimal", scip.getGap() if scip.getNSols() else None


def _printed_model(problem: ShelfProblem) -> Model:
    scip = Model()
    scip.hideOutput()
    scip.setMaximize()
    columns, shelves = range(problem.columns), range(problem.shelves)
    cells = list(each_of(columns, shelves))
    holds, groups = {}, defaultdict(list)
    for product in problem.products:
        inherited = problem.max_lift[product.sku]  # Equation 4, a constant
        chosen = {
            facings: scip.addVar(
                vtype="B",
                obj=product.margin * (product.own_demand(facings) + inherited * product.base_demand)
                - product.holding_cost(facings),
            )
            for facings in range(product.min_facings, product.max_facings + 1)
        }
        for column, shelf in cells:
            bonus = problem.shelf_bonus[shelf] * product.base_margin
            holds[product.sku, column, shelf] = scip.addVar(vtype="B", obj=bonus)
        spare = (product.spare_supply(n, inherited) * x for n, x in chosen.items())
        scip.addCons(quicksum(spare) >= 0)  # 7
        scip.addCons(quicksum(chosen.values()) == 1)  # 10
        placed = quicksum(holds[product.sku, *cell] for cell in cells)
        scip.addCons(placed == quicksum(n * x for n, x in chosen.items()))  # 12
        for attribute in enumerate(product.branch):
            groups[attribute].append(product.sku)
    for cell in cells:
        scip.addCons(quicksum(holds[p.sku, *cell] for p in problem.products) == 1)  # 11 and 13
    for skus, column in each_of(groups.values(), columns):
        held = quicksum(holds[sku, column, shelf] for sku in skus for shelf in shelves)
        scip.addCons(held == problem.shelves * scip.addVar(vtype="B"))  # 14 to 16
    return scip
