"""Finds each member's best plan if it bought on its own.

A member has one line per product, so no lots are shared. That leaves an uncapacitated facility
location problem, in which the facilities are the order frequencies.
"""

import time
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from solvers.alliances.costs import CostModel, Floats, Ints
from solvers.alliances.problem import AllianceProblem
from solvers.scip import money_unit


@dataclass(frozen=True)
class StandalonePlans:
    """The members' plans without any alliance."""

    orders_per_year: Ints
    """Each line's frequency, shape (lines,)."""
    unproven: tuple[str, ...]
    """Members for whom time ran out before their plan was proven the best."""


def plan_standalone(
    problem: AllianceProblem, cost_model: CostModel, deadline: float
) -> StandalonePlans:
    """Choose each member's cheapest frequencies, proving them optimal if time allows."""
    costs = np.zeros((cost_model.size, len(cost_model.frequencies)))
    for block in cost_model.blocks:
        block.scatter(block.group_cost(block.terms[..., None], cost_model.frequencies), costs)
    by_member = defaultdict(list)
    for position, line in enumerate(problem.lines):
        by_member[line.member].append(position)
    opening = np.asarray(cost_model.order_cost * cost_model.frequencies, dtype=np.float64)
    plan, unproven = np.zeros(cost_model.size, dtype=np.int64), []
    for member, lines in by_member.items():
        opened, proven = _best_to_open(costs[lines], opening, deadline)
        plan[lines] = cost_model.frequencies[opened[costs[lines][:, opened].argmin(axis=1)]]
        if not proven:
            unproven.append(member)
    return StandalonePlans(plan, tuple(unproven))


def _best_to_open(costs: Floats, opening: Floats, deadline: float) -> tuple[Ints, bool]:
    """Return the frequencies to open, as column numbers, and whether they are proven the best.

    `costs` has shape (lines, frequencies), and `opening` is the fixed cost of each frequency.
    """
    costs = costs - costs.min(axis=1, keepdims=True)
    opened, total = _greedy(costs, opening)
    # No line pays more than it would for a frequency of its own.
    useful = (costs <= (costs + opening).min(axis=1, keepdims=True)) & (costs + opening <= total)
    line, column = np.nonzero(useful)
    if not total or len(costs) == 1 or len(line) == len(costs):
        return opened, True
    pairs, columns = np.arange(len(line)), len(opening)
    shape = (len(costs), columns + len(line))
    served = coo_array((np.ones(len(line)), (line, columns + pairs)), shape=shape)
    cells = (np.tile(pairs, 2), np.concatenate([columns + pairs, column]))
    if_open = coo_array((np.repeat([1.0, -1.0], len(line)), cells), shape=(len(line), shape[1]))
    # HiGHS has SCIP's infinity, and tolerances like it. What is clipped is never opened.
    objective = np.concatenate([opening.clip(max=2 * total), costs[useful]]) / money_unit(total)
    for whole in (0, 1):  # The relaxation nearly always comes out whole, and is much quicker.
        if (seconds := deadline - time.monotonic()) <= 0:
            break
        found = milp(
            objective,
            integrality=whole * (np.arange(shape[1]) < columns).astype(np.int64),
            bounds=Bounds(0, 1),
            constraints=[LinearConstraint(served, 1, 1), LinearConstraint(if_open, ub=0)],
            options={"time_limit": seconds, "mip_rel_gap": 0, "presolve": False},
        )
        if found.success and np.allclose(found.x[:columns], found.x[:columns].round(), atol=1e-6):
            return np.flatnonzero(found.x[:columns] > 0.5), True
    return opened, False


def _greedy(costs: Floats, opening: Floats) -> tuple[Ints, float]:
    """Open the frequency that saves most until none does.

    Return those opened and the total cost.
    """
    opened: list[int] = []
    paid, total = np.full((len(costs), 1), np.inf), np.inf
    while True:
        totals = np.minimum(paid, costs).sum(axis=0) + opening + opening[opened].sum()
        if totals.min() >= total:
            return np.array(opened), float(total)
        opened.append(int(totals.argmin()))
        paid, total = np.minimum(paid, costs[:, opened[-1:]]), totals.min()
