"""SCIP's search of the model, and the shortcut that finds a large shelf's first good plan."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, floor, inf
from time import monotonic

from pyscipopt import Model, Variable
from pyscipopt.scip import PY_SCIP_PARAMSETTING

from solvers.shelf.model import ShelfModel, build_model
from solvers.shelf.problem import ShelfProblem

_FIRST_PLAN_SECONDS = 60
_NEARBY_NODES = 300
_NEARBY_GAP = 2e-4
_WHOLE = 1e-6


@dataclass(frozen=True)
class Relaxed:
    """The best plan if columns, facings and listing could be fractions."""

    bound: float
    columns: dict[tuple[str, ...], float]
    listed: dict[str, float]
    facings: dict[str, float]


def relax(problem: ShelfProblem) -> Relaxed | None:
    """None if not even fractions fill the shelf."""
    model = build_model(problem)
    scip = model.scip
    scip.relax()
    scip.setPresolve(PY_SCIP_PARAMSETTING.OFF)
    scip.setHeuristics(PY_SCIP_PARAMSETTING.OFF)
    _run(scip, inf)
    if scip.getStatus() != "optimal":
        return None
    return Relaxed(
        scip.getObjVal(),
        {branch: scip.getVal(variable) for branch, variable in model.columns.items()},
        {sku: scip.getVal(variable) for sku, variable in model.listed.items()},
        {sku: scip.getVal(variable) for sku, variable in model.facings.items()},
    )


def search_nearby(
    model: ShelfModel, problem: ShelfProblem, relaxed: Relaxed, deadline: float
) -> None:
    """Search only the plans close to the relaxed one. SCIP keeps them for its next search."""
    scip = model.scip
    limits = list(_nearby(model, problem, relaxed))
    whole = [(each, each.getLbOriginal(), each.getUbOriginal()) for each, _, _ in limits]
    _set_bounds(scip, limits)
    _tune(scip, _NEARBY_GAP, _NEARBY_NODES)
    _run(scip, deadline)
    scip.freeTransform()
    _set_bounds(scip, whole)


def search(model: ShelfModel, max_gap: float, deadline: float) -> None:
    """Stop at the gap or the deadline; but with no plan by then, go on a while for a first one."""
    scip = model.scip
    _tune(scip, max_gap, nodes=-1)
    _run(scip, deadline)
    if scip.getStatus() == "timelimit" and not scip.getNSols():
        scip.setParam("limits/solutions", 1)
        _run(scip, monotonic() + scip.getSolvingTime() + _FIRST_PLAN_SECONDS)


def _nearby(
    model: ShelfModel, problem: ShelfProblem, relaxed: Relaxed
) -> Iterator[tuple[Variable, float, float]]:
    for branch, columns in relaxed.columns.items():
        yield model.columns[branch], floor(columns + _WHOLE), ceil(columns - _WHOLE)
    for sku, chosen in model.chosen.items():
        listed = relaxed.listed[sku]
        usual = relaxed.facings[sku] / listed if listed > _WHOLE else min(chosen, default=0)
        for facings, choice in chosen.items():
            if abs(facings - usual) > problem.shelves:
                yield choice, 0, 0


def _set_bounds(scip: Model, limits: list[tuple[Variable, float, float]]) -> None:
    for variable, least, most in limits:
        scip.chgVarLb(variable, least)
        scip.chgVarUb(variable, most)


def _tune(scip: Model, gap: float, nodes: int) -> None:
    scip.setPresolve(PY_SCIP_PARAMSETTING.FAST)
    scip.setSeparating(PY_SCIP_PARAMSETTING.FAST)
    scip.setHeuristics(PY_SCIP_PARAMSETTING.DEFAULT)
    scip.setParams(
        {
            "limits/gap": gap,
            "limits/totalnodes": nodes,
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
