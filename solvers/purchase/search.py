"""SCIP's search of the model: one goal at a time, each holding the goals before it."""

from collections.abc import Iterator
from math import sqrt
from time import monotonic

from pyscipopt import Model
from pyscipopt.scip import PY_SCIP_PARAMSETTING, Solution

from solvers.purchase.branching import count_pallets_by_size
from solvers.purchase.cuts import add_rounding_cuts
from solvers.purchase.limits import Plan
from solvers.purchase.model import PurchaseModel, build_model, goal_terms
from solvers.purchase.pieces import Answer, Piece, first_answer, score_plan
from solvers.purchase.projection import NOISE, Goals, project


def search(piece: Piece, answer: Answer, deadline: float, nodes: int | None = None) -> Answer:
    """Improve a plan and its bounds, to a proof or for a number of nodes on each goal."""
    for goal in range(3):
        if not answer.proven()[goal] and monotonic() < deadline:
            answer = _search_goal(piece, answer, goal, share_time(deadline, 3 - goal), nodes)
        if nodes is not None and not answer.proven()[goal]:
            break
    return answer


def share_time(deadline: float, parts: int) -> float:
    """The deadline for the first of several parts, so that a hard one cannot starve the rest.

    It is more than an equal share, since a plan cut short by the clock depends on machine load.
    """
    now = monotonic()
    return now + (deadline - now) / sqrt(parts)


def _search_goal(
    piece: Piece, answer: Answer, goal: int, deadline: float, nodes: int | None
) -> Answer:
    never_out = answer.goals.lost <= first_answer(piece).bounds.lost + NOISE
    model = build_model(piece, never_out=never_out)
    add_rounding_cuts(model, piece)
    scip, terms = model.scip, goal_terms(model)
    totals = count_pallets_by_size(model, piece)
    start = _as_solution(model, answer.plan)
    for total, pallets in totals:
        scip.setSolVal(start, total, scip.getSolVal(start, pallets))
    reached = [scip.getSolVal(start, term) for term in terms]
    for earlier in range(goal):
        scip.addCons(terms[earlier] <= reached[earlier] + NOISE)
    # The constant is what the periods before the first free arrival add to the goal.
    scip.setObjective(terms[goal] + answer.goals[goal] - reached[goal])
    scip.addSol(start)
    run_scip(scip, deadline, nodes)
    plan = _best_plan(model, piece, answer.plan)
    bounds = list(answer.bounds)
    if scip.getStatus() != "infeasible":  # the start is feasible, so that would be rounding error
        bounds[goal] = max(bounds[goal], _bound(scip, score_plan(plan)[goal]))
    return Answer(plan, Goals(*bounds))


def run_scip(scip: Model, deadline: float, nodes: int | None) -> None:
    scip.setPresolve(PY_SCIP_PARAMSETTING.FAST)
    scip.setSeparating(PY_SCIP_PARAMSETTING.FAST)
    scip.setHeuristics(PY_SCIP_PARAMSETTING.FAST)
    scip.setParams(
        {
            "limits/time": min(max(deadline - monotonic(), 0.0), 1e9),
            "limits/totalnodes": -1 if nodes is None else nodes,
            "numerics/feastol": NOISE,
            "misc/usesymmetry": 0,
            "conflict/enable": False,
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


def _as_solution(model: PurchaseModel, plan: Plan) -> Solution:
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


def plans_found(model: PurchaseModel) -> Iterator[Plan]:
    """SCIP's best solutions in whole pallets, to be judged free of its tolerances."""
    for solution in model.scip.getSols()[:3]:
        yield {
            needs: tuple(
                round(solution[own.pallets[index]]) if index in own.pallets else fixed
                for index, fixed in enumerate(needs.overrides)
            )
            for needs, own in model.lines.items()
        }


def _best_plan(model: PurchaseModel, piece: Piece, best: Plan) -> Plan:
    for plan in plans_found(model):
        if score_plan(plan).beats(score_plan(best)) and piece.allows(plan):
            best = plan
    return best
