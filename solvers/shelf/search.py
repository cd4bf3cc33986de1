"""SCIP's search of the model, and the shortcut that finds a large shelf's first good plan."""

from collections.abc import Iterable, Iterator, Mapping
from math import ceil, floor, inf
from time import monotonic
from typing import TypeVar

from pyscipopt import Model, Variable
from pyscipopt.scip import PY_SCIP_PARAMSETTING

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
        self.scip.setPresolve(PY_SCIP_PARAMSETTING.OFF)
        self.scip.setHeuristics(PY_SCIP_PARAMSETTING.OFF)

    def solve(self, limits: Iterable[Limit] = ()) -> float | None:
        """Give the best profit, or None if not even fractions fill the shelf."""
        self.scip.freeTransform()
        _set_bounds(self.scip, limits)
        _run(self.scip, inf)
        return self.scip.getObjVal() if self.scip.getStatus() == "optimal" else None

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


def search(model: ShelfModel, max_gap: float, deadline: float, nodes: int = -1) -> None:
    """Stop at the gap or the deadline; but with no plan by then, go on a while for a first one."""
    scip = model.scip
    _tune(model, max_gap, nodes)
    _run(scip, deadline)
    if scip.getStatus() == "timelimit" and not scip.getNSols():
        scip.setParam("limits/solutions", 1)
        _run(scip, deadline + scip.getSolvingTime() + _FIRST_PLAN_SECONDS)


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


def _tune(model: ShelfModel, gap: float, nodes: int) -> None:
    scip = model.scip
    for variable in model.facings.values():  # They come out whole once all else is.
        scip.chgVarBranchPriority(variable, -1)
    scip.setPresolve(PY_SCIP_PARAMSETTING.FAST)
    scip.setSeparating(PY_SCIP_PARAMSETTING.FAST)
    scip.setHeuristics(PY_SCIP_PARAMSETTING.DEFAULT)
    scip.setParams(
        {
            "limits/gap": gap,
            "limits/totalnodes": nodes,
            "limits/solutions": -1,
            "misc/usesymmetry": 0,
            "conflict/enable": False,
            "presolving/maxrestarts": 0,
        }
    )


def _run(scip: Model, deadline: float) -> None:
    scip.setParam("limits/time", min(max(deadline - monotonic(), 0.0), 1e9))
    scip.optimizeNogil()
    if scip.getStatus() == "userinterrupt":
        raise KeyboardInterrupt
