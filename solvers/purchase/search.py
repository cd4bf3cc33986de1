"""SCIP's search of the model: one goal at a time, each holding the goals before it."""

from collections.abc import Iterator
from math import sqrt
from time import monotonic

from pyscipopt import Model
from pyscipopt.scip import Solution

from solvers.purchase.branching import count_pallets_by_size
from solvers.purchase.cuts import add_rounding_cuts
from solvers.purchase.limits import Plan
from solvers.purchase.model import PurchaseModel, build_model, goal_terms
from solvers.purchase.pieces import Answer, Piece, first_answer, score_plan
from solvers.purchase.projection import NOISE, Goals, project
from solvers.scip import FAST, Ending, offer_start, optimise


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
    offer_start(scip, start)
    ending = run_scip(scip, deadline, nodes)
    plan = _best_plan(model, piece, answer.plan)
    bounds, value = list(answer.bounds), score_plan(plan)[goal]
    bounds[goal] = max(bounds[goal], ending.bound_given(value))
    return Answer(plan, Goals(*bounds))


def run_scip(scip: Model, deadline: float, nodes: int | None) -> Ending:
    scip.setPresolve(FAST)
    scip.setSeparating(FAST)
    scip.setHeuristics(FAST)
    scip.setParams({"numerics/feastol": NOISE, "misc/usesymmetry": 0, "conflict/enable": False})
    return optimise(scip, deadline, nodes=nodes)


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
