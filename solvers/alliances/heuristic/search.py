"""The fast method, which alternates partitioning and tabu search, guided by the bound.

Its effort is counted in steps, not seconds, so that the same input gives the same plan.
"""

import time

import numpy as np

from solvers.alliances.costs import CostModel, Floats, Ints
from solvers.alliances.heuristic.lagrangian import LagrangianBound, maximise_bound
from solvers.alliances.heuristic.partition import best_partition, choose_frequencies
from solvers.alliances.heuristic.tabu import tabu_search

_ROUNDS_BETWEEN_REOPENING = 4


def search(cost_model: CostModel, start: Ints, deadline: float) -> tuple[Ints, LagrangianBound]:
    """Return a plan that is no dearer than `start`, and a lower bound on the cost of any plan."""
    rng = np.random.default_rng(0)
    bound_steps, rounds = _effort(cost_model.size)
    ideal = np.log(cost_model.ideal_orders)

    def reopened(rank: Floats, opened: Ints) -> Ints:
        plan = choose_frequencies(cost_model, rank, opened, deadline)
        return tabu_search(cost_model, plan, np.unique(plan), rng, deadline)

    plan = min(start, reopened(ideal, cost_model.frequencies[:1]), key=cost_model.cost)
    halfway = (time.monotonic() + deadline) / 2
    relaxed, relaxed_rank = maximise_bound(cost_model, plan, bound_steps, halfway)
    if time.monotonic() < deadline:
        plan = min(plan, reopened(relaxed_rank, np.unique(plan)), key=cost_model.cost)
    for turn in range(1, rounds + 1):
        if time.monotonic() > deadline or cost_model.cost(plan) <= relaxed.bound * (1 + 1e-10):
            break
        opened = np.unique(plan)
        if turn % _ROUNDS_BETWEEN_REOPENING == 0:
            plan = min(
                plan, reopened(np.log(plan) + 1e-3 * relaxed_rank, opened), key=cost_model.cost
            )
        else:
            weight = rng.random()
            rank = (
                weight * relaxed_rank
                + (1 - weight) * np.log(plan)
                + rng.normal(0, 0.08, cost_model.size)
            )
            candidate = best_partition(cost_model, rank, opened)
            candidate = tabu_search(cost_model, candidate, opened, rng, deadline)
            plan = _better_by_product(cost_model, plan, candidate)
    return plan, relaxed


def _effort(lines: int) -> tuple[int, int]:
    """Return the steps for the bound and the rounds of search.

    Tiny problems go on to SCIP anyway.
    """
    if lines <= 40:
        return 100, 4
    return (300, 24) if lines <= 2000 else (100, 4)


def _better_by_product(cost_model: CostModel, plan: Ints, candidate: Ints) -> Ints:
    """Return the plan that takes each product's lines from whichever of the two is cheaper."""
    merged = plan.copy()
    for block in cost_model.blocks:
        wins = block.line_costs(candidate).sum(axis=1) < block.line_costs(plan).sum(axis=1)
        block.scatter(np.where(wins[:, None], candidate[block.lines], plan[block.lines]), merged)
    return merged
