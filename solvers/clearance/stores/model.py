"""Model II as an integer programme, with one function for each family of constraints.

This is the model of record, against which the flow is tested. Brackets hold the source's equation
numbers.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import permutations
from math import inf
from time import monotonic
from typing import Any

import numpy as np
from pyscipopt import Model, quicksum

from solvers.clearance.arrays import Ints
from solvers.clearance.stores.problem import MAX_SELL_THROUGH_SCORE, Moves, StoreProblem
from solvers.scip import new_model, optimise

Legs = dict[tuple[int, ...], Any]


@dataclass(frozen=True)
class StoreModel:
    """The SCIP model and its variables, which are units moved.

    They are keyed by store and reference, or for `between_*` by origin, destination and reference.
    """

    scip: Model
    from_dc: Legs = field(default_factory=dict)
    from_warehouse: Legs = field(default_factory=dict)
    from_platform: Legs = field(default_factory=dict)
    to_platform: Legs = field(default_factory=dict)
    between_dcs: Legs = field(default_factory=dict)
    between_platforms: Legs = field(default_factory=dict)

    @property
    def deliveries(self) -> list[tuple[tuple[int, ...], Any]]:
        """The key and the variable of every leg into a store."""
        return [*self.from_dc.items(), *self.from_warehouse.items(), *self.from_platform.items()]


def solve_with_scip(problem: StoreProblem, deadline: float = inf) -> Moves | None:
    """Optimise the goals in order of priority. Return None if the deadline comes first."""
    if monotonic() > deadline:
        return None
    model = build_model(problem)
    scip = model.scip
    for goal in goals(model, problem):
        scip.setObjective(goal)
        if optimise(scip, deadline).status != "optimal":
            return None
        kinds = model.from_dc, model.from_warehouse, model.from_platform, model.to_platform
        moves = Moves(*(_read(scip, legs, problem) for legs in kinds))
        best = round(scip.getObjVal())
        scip.freeTransform()
        scip.addCons(goal <= best)
    return moves


def build_model(problem: StoreProblem) -> StoreModel:
    """Build the variables and constraints, without an objective."""
    model = declare_variables(problem)
    balance_dc_stock(model, problem)
    leave_platforms_empty(model, problem)
    limit_warehouses(model, problem)
    keep_to_targets(model, problem)
    cap_references(model, problem)
    limit_dc_units(model, problem)
    return model


def declare_variables(problem: StoreProblem) -> StoreModel:
    """[3.41] Units are whole, and a store sends only what it holds."""
    model = StoreModel(new_model("clearance_stores"))

    def add(legs: Legs, key: tuple[int, ...], most: int | None = None) -> None:
        legs[key] = model.scip.addVar(vtype="I", ub=most)

    for store, reference in np.argwhere(problem.cap > 0).tolist():
        add(model.from_dc, (store, reference))
        add(model.from_warehouse, (store, reference))
        if problem.has_platform[problem.zone_of[store]]:
            add(model.from_platform, (store, reference))
    for store, reference in np.argwhere(problem.movable > 0).tolist():
        add(model.to_platform, (store, reference), problem.stock[store, reference])
    country = problem.country_of_zone
    platforms = permutations(np.flatnonzero(problem.has_platform).tolist(), 2)
    neighbours = [(one, other) for one, other in platforms if country[one] == country[other]]
    for reference in range(problem.stock.shape[1]):
        for pair in permutations(range(len(problem.dc_stock)), 2):
            add(model.between_dcs, (*pair, reference))
        for pair in neighbours:
            add(model.between_platforms, (*pair, reference))
    return model


def balance_dc_stock(model: StoreModel, problem: StoreProblem) -> None:
    """[3.36] A DC ships no more than it holds and receives."""
    leaving = _leaving(model.from_dc, problem.dc_of[problem.country_of], model.between_dcs)
    for key, units in leaving.items():
        model.scip.addCons(quicksum(units) <= problem.dc_stock[key])


def leave_platforms_empty(model: StoreModel, problem: StoreProblem) -> None:
    """[3.37] A platform passes on all that it receives."""
    leaving = _leaving(model.from_platform, problem.zone_of, model.between_platforms)
    for (store, reference), units in model.to_platform.items():
        leaving[problem.zone_of[store], reference].append(-units)
    for units in leaving.values():
        model.scip.addCons(quicksum(units) == 0)


def limit_warehouses(model: StoreModel, problem: StoreProblem) -> None:
    """[3.38] A country's warehouses ship no more than they hold."""
    for key, units in _leaving(model.from_warehouse, problem.country_of, {}).items():
        model.scip.addCons(quicksum(units) <= problem.warehouse_stock[key])


def keep_to_targets(model: StoreModel, problem: StoreProblem) -> None:
    """[3.39] A store receives no more than its need, and sends no more than its excess."""
    sides = (model.deliveries, problem.need), (list(model.to_platform.items()), problem.excess)
    for legs, most in sides:
        by_store = defaultdict(list)
        for (store, _), units in legs:
            by_store[store].append(units)
        for store, units in by_store.items():
            model.scip.addCons(quicksum(units) <= most[store])


def cap_references(model: StoreModel, problem: StoreProblem) -> None:
    """[3.40] A store receives no more of a reference than its cap, from all origins together."""
    for key, units in model.from_dc.items():
        received = units + model.from_warehouse[key] + model.from_platform.get(key, 0)
        model.scip.addCons(received <= problem.cap[key])


def limit_dc_units(model: StoreModel, problem: StoreProblem) -> None:
    """A country draws no more from the DCs than Model I gave it."""
    drawn, country_of = defaultdict(list), problem.country_of
    for (store, _), units in model.from_dc.items():
        drawn[country_of[store]].append(units)
    for country, units in drawn.items():
        model.scip.addCons(quicksum(units) <= problem.dc_units[country])


def goals(model: StoreModel, problem: StoreProblem) -> list[Any]:
    """Return what to minimise, in order: unmet need, DC units, cost [3.30] and poor
    sell-through.
    """
    rates = problem.rates
    priced = (
        (rates.dc_shipping, model.from_dc),
        (rates.dc_transfer, model.between_dcs),
        (rates.warehouse, model.from_warehouse),
        (rates.store_platform, model.to_platform),
        (rates.store_platform, model.from_platform),
        (rates.platform_transfer, model.between_platforms),
    )
    score = problem.sell_through_score
    return [
        int(problem.need.sum()) - quicksum(units for _, units in model.deliveries),
        quicksum(model.from_dc.values()),
        quicksum(rate * units for rate, legs in priced for units in legs.values()),
        quicksum(
            int(MAX_SELL_THROUGH_SCORE - score[key]) * units for key, units in model.deliveries
        )
        + quicksum(int(score[key]) * units for key, units in model.to_platform.items()),
    ]


def _leaving(to_stores: Legs, origin_of: Ints, between: Legs) -> dict[tuple[int, int], list[Any]]:
    """Return, by origin and reference, the terms of its outflow less its inflow from peers."""
    terms = defaultdict(list)
    for (store, reference), units in to_stores.items():
        terms[int(origin_of[store]), reference].append(units)
    for (origin, destination, reference), units in between.items():
        terms[origin, reference].append(units)
        terms[destination, reference].append(-units)
    return terms


def _read(scip: Model, legs: Legs, problem: StoreProblem) -> Ints:
    moved = np.zeros_like(problem.stock)
    for key, units in legs.items():
        moved[key] = round(scip.getVal(units))
    return moved
