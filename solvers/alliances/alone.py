"""Each member's best plan on its own.

A member has one line per product, so no lots are shared and this is plain facility location.
"""

import time
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from solvers.alliances.market import Floats, Ints, Market
from solvers.alliances.problem import AllianceProblem
from solvers.scip import money_unit


@dataclass(frozen=True)
class Alone:
    orders_per_year: Ints
    """For each line."""
    unproven: tuple[str, ...]
    """Members for whom time ran out before their plan was proven the best."""


def plan_alone(problem: AllianceProblem, market: Market, deadline: float) -> Alone:
    costs = np.zeros((market.size, len(market.frequencies)))
    for block in market.blocks:
        block.store(block.group_cost(block.terms[..., None], market.frequencies), costs)
    by_member = defaultdict(list)
    for position, line in enumerate(problem.lines):
        by_member[line.member].append(position)
    opening = np.asarray(market.order_cost * market.frequencies, dtype=np.float64)
    plan, unproven = np.zeros(market.size, dtype=np.int64), []
    for member, lines in by_member.items():
        opened, proven = _best_to_open(costs[lines], opening, deadline)
        plan[lines] = market.frequencies[opened[costs[lines][:, opened].argmin(axis=1)]]
        if not proven:
            unproven.append(member)
    return Alone(plan, tuple(unproven))


def _best_to_open(costs: Floats, opening: Floats, deadline: float) -> tuple[Ints, bool]:
    """`costs` is by line and frequency. Give the columns to open, and whether that is proven."""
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
    opened: list[int] = []
    paid, total = np.full((len(costs), 1), np.inf), np.inf
    while True:
        totals = np.minimum(paid, costs).sum(axis=0) + opening + opening[opened].sum()
        if totals.min() >= total:
            return np.array(opened), float(total)
        opened.append(int(totals.argmin()))
        paid, total = np.minimum(paid, costs[:, opened[-1:]]), totals.min()
