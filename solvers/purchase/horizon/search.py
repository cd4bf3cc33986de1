"""SCIP's search of the model: one goal at a time, each holding the goals before it."""

from dataclasses import dataclass
from math import sqrt
from time import monotonic

import numpy as np
from pyscipopt import Model

from solvers.purchase.feasibility import keeps_the_rules
from solvers.purchase.goals import Goals, score
from solvers.purchase.horizon.cuts import count_pallets_by_size, round_up_needs
from solvers.purchase.horizon.model import build_model, goal_terms
from solvers.purchase.inventory import first_free_arrival, project_plan, within
from solvers.purchase.problem import NOISE, Plan, PurchaseProblem
from solvers.scip import FAST, Ending, optimise


@dataclass(frozen=True)
class Answer:
    plan: Plan
    goals: Goals
    bounds: Goals
    """No plan that does as well on the earlier goals does better on each."""

    def proven(self, goal: int) -> bool:
        return self.goals[goal] - self.bounds[goal] <= _tolerance(self.goals[goal])


def search(problem: PurchaseProblem, answer: Answer, deadline: float, nodes: int | None) -> Answer:
    """Improve a plan and its bounds, to a proof or for a number of nodes on each goal."""
    for goal in range(3):
        if not answer.proven(goal) and monotonic() < deadline:
            answer = _search_goal(problem, answer, goal, share_time(deadline, 3 - goal), nodes)
        if nodes is not None and not answer.proven(goal):
            break
    return answer


def share_time(deadline: float, parts: int) -> float:
    """Return the deadline for the first of several parts, so that it cannot starve the rest.

    It is more than an equal share, since a plan cut short by the clock depends on machine load.
    """
    now = monotonic()
    return now + (deadline - now) / sqrt(parts)


def run_scip(scip: Model, deadline: float, nodes: int | None, gap: float = 0.0) -> Ending:
    """Search with the settings that suit many small models."""
    scip.setPresolve(FAST)
    scip.setSeparating(FAST)
    scip.setHeuristics(FAST)
    scip.setParams({"numerics/feastol": NOISE, "misc/usesymmetry": 0, "conflict/enable": False})
    return optimise(scip, deadline, nodes=nodes, gap=gap)


def _tolerance(value: float) -> float:
    return 1e-4 + 1e-7 * abs(value)


def _search_goal(
    problem: PurchaseProblem, answer: Answer, goal: int, deadline: float, nodes: int | None
) -> Answer:
    model = build_model(problem, never_out=answer.goals.lost <= _lost_anyway(problem) + NOISE)
    round_up_needs(model)
    count_pallets_by_size(model)
    scip, terms, reached = model.scip, goal_terms(model), answer.goals[goal]
    for earlier in range(goal):
        scip.addCons(terms[earlier] <= answer.goals[earlier] + 10 * NOISE)
    scip.setObjective(terms[goal])
    # SCIP looks only for better plans, so finding that there is none proves the one in hand.
    scip.setObjlimit(reached - _tolerance(reached) / 2)
    ending = run_scip(scip, deadline, nodes)
    plan, goals = answer.plan, answer.goals
    for solution in scip.getSols()[:3]:
        found = problem.overrides.copy()
        found[list(model.size)] = [round(solution[size]) for size in model.size.values()]
        # SCIP's tolerances are relative, so its plans are judged again in plain arithmetic.
        if (own := score(problem, found)).beats(goals) and keeps_the_rules(problem, found):
            plan, goals = found, own
    bounds = list(answer.bounds)
    bound = reached if ending.status == "infeasible" else ending.bound_given(goals[goal])
    bounds[goal] = min(max(bounds[goal], bound), goals[goal])
    return Answer(plan, goals, Goals(*bounds))


def _lost_anyway(problem: PurchaseProblem) -> float:
    """Return the weighted sales that are lost before any free order can arrive."""
    lines, first = problem.lines, first_free_arrival(problem, problem.slots.fixed)
    lost = project_plan(problem, problem.overrides).lost
    return float(np.sum(lines.priority[:, None] * lost * within(lines.start, first, len(lost.T))))
