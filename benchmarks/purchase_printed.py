"""The baseline: the source's printed model in SCIP, with default settings.

It has every depot in one model, minimises shortfall alone and cannot lose a sale. It reads only
the demand, target, opening stock, pallet size and truck of a problem.
"""

from dataclasses import dataclass
from math import inf

from pyscipopt import Model, quicksum

from benchmarks.purchase_by_line import Business, Depot


@dataclass(frozen=True)
class PrintedResult:
    status: str
    shortfall: float
    """Infinite if it found no plan."""
    bound: float


def solve_printed(problem: Business, seconds: float) -> PrintedResult:
    model = Model()
    model.hideOutput()
    for depot in problem.depots:
        _add_depot(model, depot)
    model.setParam("limits/time", seconds)
    model.optimize()
    shortfall = model.getObjVal() if model.getNSols() else inf
    return PrintedResult(model.getStatus(), shortfall, model.getDualbound())


def _add_depot(model: Model, depot: Depot) -> None:
    loads = {group: [quicksum([]) for _ in room] for group, room in depot.trucks.items()}
    for line in depot.lines:
        before = quicksum([]) + line.stock
        for day, demand in enumerate(line.demand):
            bought, pallets = model.addVar(), model.addVar(vtype="I")
            stock, shortfall = model.addVar(), model.addVar(obj=1.0)
            model.addCons(bought == line.units_per_pallet * pallets)
            model.addCons(stock == before + bought - demand)
            model.addCons(stock + shortfall >= line.target[day])
            if line.truck_group in loads:
                loads[line.truck_group][day] += bought
            before = stock
    for group, room in depot.trucks.items():
        for load, most in zip(loads[group], room, strict=True):
            model.addCons(load <= most)
