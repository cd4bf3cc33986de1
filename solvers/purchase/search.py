"""SCIP's search of the model: one goal at a time, each holding the goals before it."""

from collections.abc import Collection
from dataclasses import dataclass
from time import monotonic

from pyscipopt import SCIP_PARAMSETTING, Model

from solvers.purchase.cuts import add_rounding_cuts
from solvers.purchase.limits import Plan
from solvers.purchase.model import PurchaseModel, build_model, goal_terms
from solvers.purchase.needs import Needs
from solvers.purchase.pieces import Answer, Piece, score_plan
from solvers.purchase.projection import NOISE, Goals, project


@dataclass(frozen=True)
class Effort:
    deadline: float
    """On the monotonic clock. A last resort, since it makes the plan depend on machine load."""
    gap: float = 0.0
    nodes: int = -1
    """For each goal. Negative for no limit."""
    cuts: bool = True


def search(
    piece: Piece, answer: Answer, goal: int, effort: Effort, never_out: Collection[Needs] = ()
) -> Answer:
    """Improve the plan and the bound on one goal, given by its position in `Goals`."""
    if answer.proven()[goal] or monotonic() >= effort.deadline:
        return answer
    model = build_model(piece, never_out)
    if effort.cuts:
        add_rounding_cuts(model)
    scip, terms, goals = model.scip, goal_terms(model), answer.goals
    start = _as_solution(model, answer.plan)
    reached = [scip.getSolVal(start, term) for term in terms]
    for earlier in range(goal):
        scip.addCons(terms[earlier] <= reached[earlier] + NOISE)
    # The constant is what the periods before the first free arrival add to the goal.
    scip.setObjective(terms[goal] + goals[goal] - reached[goal])
    scip.addSol(start)
    _run(scip, effort)
    plan = _best_plan(model, piece, answer.plan)
    bounds = list(answer.bounds)
    if scip.getStatus() != "infeasible":  # the start is feasible, so that would be rounding error
        bounds[goal] = max(bounds[goal], _bound(scip, score_plan(plan)[goal]))
    return Answer(plan, Goals(*bounds))


def _run(scip: Model, effort: Effort) -> None:
    scip.setPresolve(SCIP_PARAMSETTING.FAST)
    scip.setSeparating(SCIP_PARAMSETTING.FAST)
    scip.setParams(
        {
            "limits/time": min(max(effort.deadline - monotonic(), 0.0), 1e9),
            "limits/gap": effort.gap,
            "limits/totalnodes": effort.nodes,
            "numerics/feastol": NOISE,
            "misc/usesymmetry": 0,
        }
    )
    scip.optimizeNogil()
    if scip.getStatus() == "userinterrupt":
        raise KeyboardInterrupt


def _bound(scip: Model, value: float) -> float:
    """SCIP's bound, or the plan's true value if the two differ only by SCIP's tolerance."""
    bound: float = scip.getDualbound()
    is_proof = scip.getStatus() == "optimal" and value - bound <= 1e-4 + 1e-6 * value
    return value if is_proof else min(bound, value)


def _as_solution(model: PurchaseModel, plan: Plan) -> object:
    solution = model.scip.createSol()
    for needs, own in model.lines.items():
        pallets, path = plan[needs], project(needs.line, plan[needs])
        missing = [max(a - b, 0.0) for a, b in zip(needs.line.target, path.stock, strict=True)]
        for variables, values in (
            (own.pallets, pallets),
            (own.ordering, [count > 0 for count in pallets]),
            (own.stock, path.stock),
            (own.lost, path.lost),
            (own.sold_out, [units > 0 for units in path.lost]),
            (own.shortfall, missing),
        ):
            for index, variable in variables.items():
                model.scip.setSolVal(solution, variable, values[index])
    return solution


def _best_plan(model: PurchaseModel, piece: Piece, best: Plan) -> Plan:
    """Judge SCIP's best solutions in whole pallets, free of its tolerances."""
    for solution in model.scip.getSols()[:3]:
        plan = {
            needs: tuple(
                round(solution[own.pallets[index]]) if index in own.pallets else fixed
                for index, fixed in enumerate(needs.overrides)
            )
            for needs, own in model.lines.items()
        }
        if score_plan(plan).beats(score_plan(best)) and piece.allows(plan):
            best = plan
    return best
