"""SCIP's search of the model, and the shortcut that finds a large shelf's first good plan."""

from collections.abc import Iterable, Iterator, Mapping
from math import ceil, floor, inf
from typing import TypeVar

from pyscipopt import Model, Variable

from solvers.scip import FAST, OFF, Ending, optimise
from solvers.shelf.model import ShelfModel, build_model
from solvers.shelf.problem import ShelfProblem

Key = TypeVar("Key")
Limit = tuple[Variable, float, float]
"""A variable, with the least and the most that it may be."""

_FIRST_PLAN_SECONDS = 60
_LIFT_ROOM = (0.1, 1, 100)
_NEARBY_NODES = 300
_NEARBY_GAP = 2e-4
_WHOLE = 1e-6


class Relaxation:
    """The model if columns, facings and listing could be fractions."""

    def __init__(self, problem: ShelfProblem) -> None:
        self.model = build_model(problem)
        self.scip = self.model.scip
        self.scip.relax()
        self.scip.setPresolve(OFF)
        self.scip.setHeuristics(OFF)

    def solve(self, limits: Iterable[Limit] = ()) -> float | None:
        """Give the best profit, or None if not even fractions fill the shelf."""
        self.scip.freeTransform()
        _set_bounds(self.scip, limits)
        ending = optimise(self.scip, inf)
        return ending.bound if ending.status == "optimal" else None

    def values(self, variables: Mapping[Key, Variable]) -> dict[Key, float]:
        return {key: self.scip.getVal(variable) for key, variable in variables.items()}


def search_nearby(
    model: ShelfModel, problem: ShelfProblem, relaxed: Relaxation, deadline: float
) -> None:
    """Search only the plans close to the relaxed one. SCIP keeps them for its next search.

    Each segment is held ready for a little more than its relaxed lift, which settles restocking.
    """
    scip, lifts = model.scip, relaxed.values(relaxed.model.lift)
    for room in _LIFT_ROOM:
        ready = {segment: lift * (1 + room) + room / 20 for segment, lift in lifts.items()}
        steps = list(_ready_for(relaxed.model, ready))
        if steps and relaxed.solve(steps) is None:
            continue
        limits = [*_ready_for(model, ready), *_nearby(model, problem, relaxed)]
        whole = [(each, each.getLbOriginal(), each.getUbOriginal()) for each, _, _ in limits]
        _set_bounds(scip, limits)
        search(model, _NEARBY_GAP, deadline, _NEARBY_NODES)
        found = scip.getNSols()
        scip.freeTransform()
        _set_bounds(scip, whole)
        if found or not steps:
            return


def search(model: ShelfModel, max_gap: float, deadline: float, nodes: int | None = None) -> Ending:
    """Stop at the gap or the deadline; but with no plan by then, go on a while for a first one."""
    scip = model.scip
    _tune(model)
    ending = optimise(scip, deadline, gap=max_gap, nodes=nodes)
    if ending.status == "out of time" and not scip.getNSols():
        scip.setParam("limits/solutions", 1)
        ending = optimise(scip, deadline + _FIRST_PLAN_SECONDS, gap=max_gap, nodes=nodes)
    return ending


def _ready_for(model: ShelfModel, lifts: Mapping[str, float]) -> Iterator[Limit]:
    for segment, passed in model.passed.items():
        for step, variable in passed.items():
            yield variable, int(step < lifts[segment]), int(step < lifts[segment])


def _nearby(model: ShelfModel, problem: ShelfProblem, relaxed: Relaxation) -> Iterator[Limit]:
    for branch, columns in relaxed.values(relaxed.model.columns).items():
        yield model.columns[branch], floor(columns + _WHOLE), ceil(columns - _WHOLE)
    listed, given = relaxed.values(relaxed.model.listed), relaxed.values(relaxed.model.facings)
    for sku, chosen in model.chosen.items():
        usual = given[sku] / listed[sku] if listed[sku] > _WHOLE else min(chosen, default=0)
        for facings, choice in chosen.items():
            if abs(facings - usual) > problem.shelves:
                yield choice, 0, 0


def _set_bounds(scip: Model, limits: Iterable[Limit]) -> None:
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
