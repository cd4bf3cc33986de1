"""Runs SCIP on the shelf model, with a relaxation-guided heuristic to start large shelves."""

from collections.abc import Iterable, Iterator, Mapping
from math import ceil, floor
from typing import TypeVar

from pyscipopt import Model, Variable

from solvers.scip import FAST, OFF, Ending, optimise
from solvers.shelf.model import ShelfModel, add_restocking_cut, build_model
from solvers.shelf.problem import ShelfProblem

Key = TypeVar("Key")
VariableBounds = tuple[Variable, float, float]
"""A variable with its lower and upper bound."""

_FIRST_PLAN_SECONDS = 60
_LIFT_MARGINS = (0.1, 1, 100)
_NEARBY_NODES = 300
_NEARBY_GAP = 2e-4
_INTEGER_TOLERANCE = 1e-6


class Relaxation:
    """The LP relaxation of the model, with the values of its latest solution."""

    def __init__(self, problem: ShelfProblem) -> None:
        self.model = build_model(problem)
        self.scip = self.model.scip
        self.scip.relax()
        self.scip.setPresolve(OFF)
        self.scip.setHeuristics(OFF)

    def solve(self, deadline: float, limits: Iterable[VariableBounds] = ()) -> Ending:
        """Solve within these bounds.

        As no plan can be made without it, it may overrun the deadline.
        """
        model = self.model
        _set_bounds(self.scip, limits)
        ending = optimise(self.scip, deadline + _FIRST_PLAN_SECONDS)
        if ending.status == "optimal":
            self.lifts, self.columns = self._values(model.lift), self._values(model.columns)
            self.listed, self.facings = self._values(model.listed), self._values(model.facings)
        self.scip.freeTransform()  # It takes twice the memory of the model itself.
        return ending

    def _values(self, variables: Mapping[Key, Variable]) -> dict[Key, float]:
        return {key: self.scip.getVal(variable) for key, variable in variables.items()}


def search_near_relaxation(
    model: ShelfModel, problem: ShelfProblem, relaxed: Relaxation, deadline: float
) -> None:
    """Search the plans close to the LP solution.

    SCIP keeps what it finds for the full search. Each segment's thresholds are fixed for a little
    more than its LP lift, which settles restocking.
    """
    scip, lifts = model.scip, relaxed.lifts
    for margin in _LIFT_MARGINS:
        assumed_lifts = {
            segment: lift * (1 + margin) + margin / 20 for segment, lift in lifts.items()
        }
        steps = list(_fixed_thresholds(relaxed.model, assumed_lifts))
        if steps and relaxed.solve(deadline, steps).status != "optimal":
            continue
        limits = [*_fixed_thresholds(model, assumed_lifts), *_nearby(model, problem, relaxed)]
        whole = [(each, each.getLbOriginal(), each.getUbOriginal()) for each, _, _ in limits]
        _set_bounds(scip, limits)
        search(model, _NEARBY_GAP, deadline, _NEARBY_NODES)
        found = scip.getNSols()
        scip.freeTransform()
        _set_bounds(scip, whole)
        if found or not steps:
            return


def search(model: ShelfModel, max_gap: float, deadline: float, nodes: int | None = None) -> Ending:
    """Search until the gap or the deadline, and a while longer if there is no plan by then."""
    scip = model.scip
    _tune(model)
    ending = optimise(scip, deadline, gap=max_gap, nodes=nodes)
    if ending.status == "out of time" and not scip.getNSols():
        scip.setParam("limits/solutions", 1)
        ending = optimise(scip, deadline + _FIRST_PLAN_SECONDS, gap=max_gap, nodes=nodes)
    return ending


def best_facings(
    model: ShelfModel, problem: ShelfProblem, max_gap: float, deadline: float
) -> tuple[dict[str, int] | None, Ending]:
    """Return the best facings by SKU, or None, and how the search ended.

    A plan that meets restocking only within SCIP's tolerance is cut off, and the search is
    repeated.
    """
    scip = model.scip
    while True:
        ending = search(model, max_gap, deadline)
        if not scip.getNSols():
            return None, ending
        facings = {sku: round(scip.getVal(variable)) for sku, variable in model.facings.items()}
        if not (behind := list(_falling_behind(problem, facings))):
            return facings, ending
        scip.freeTransform()
        for sku, delisted in behind:
            add_restocking_cut(model, sku, facings[sku], delisted)


def _falling_behind(
    problem: ShelfProblem, facings: Mapping[str, int]
) -> Iterator[tuple[str, list[str]]]:
    """Yield each SKU whose restocking falls behind, with the delisted SKUs that it
    inherits from.
    """
    for products in problem.segments.values():
        delisted = [product.sku for product in products if not facings[product.sku]]
        lift = sum(problem.lift[sku] for sku in delisted)
        for product in products:
            if (count := facings[product.sku]) and product.spare_supply(count, lift) < 0:
                yield product.sku, delisted


def _fixed_thresholds(model: ShelfModel, lifts: Mapping[str, float]) -> Iterator[VariableBounds]:
    """Yield bounds that fix which thresholds are passed at these lifts."""
    for segment, passed in model.passed.items():
        for step, variable in passed.items():
            yield variable, int(step < lifts[segment]), int(step < lifts[segment])


def _nearby(
    model: ShelfModel, problem: ShelfProblem, relaxed: Relaxation
) -> Iterator[VariableBounds]:
    """Yield bounds that keep columns and facings close to their LP values."""
    for branch, columns in relaxed.columns.items():
        yield (
            model.columns[branch],
            floor(columns + _INTEGER_TOLERANCE),
            ceil(columns - _INTEGER_TOLERANCE),
        )
    listed, given = relaxed.listed, relaxed.facings
    for sku, chosen in model.chosen.items():
        usual = (
            given[sku] / listed[sku] if listed[sku] > _INTEGER_TOLERANCE else min(chosen, default=0)
        )
        for facings, choice in chosen.items():
            if abs(facings - usual) > problem.shelves:
                yield choice, 0, 0


def _set_bounds(scip: Model, limits: Iterable[VariableBounds]) -> None:
    for variable, least, most in limits:
        scip.chgVarLb(variable, 0)  # First, so that the bounds never cross.
        scip.chgVarUb(variable, most)
        scip.chgVarLb(variable, least)


def _tune(model: ShelfModel) -> None:
    scip = model.scip
    for variable in model.facings.values():  # They come out whole once all else is.
        scip.chgVarBranchPriority(variable, -1)
    scip.setPresolve(FAST)
    scip.setSeparating(FAST)
    scip.setParams(
        {
            "limits/solutions": -1,
            "misc/usesymmetry": 0,
            "conflict/enable": False,
            "presolving/maxrestarts": 0,
        }
    )
