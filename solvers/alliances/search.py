"""The fast method: runs, exchanges and a bound. Its effort is counted in steps, not seconds."""

import time

import numpy as np

from solvers.alliances.bound import Relaxed, raise_bound
from solvers.alliances.exchange import exchange
from solvers.alliances.market import Floats, Ints, Market
from solvers.alliances.runs import cut_into_runs, open_and_cut

_ROUNDS_BETWEEN_REOPENING = 4


def search(market: Market, start: Ints, deadline: float) -> tuple[Ints, Relaxed]:
    """Give a plan that is no dearer than `start`, and the bound."""
    rng = np.random.default_rng(0)
    bound_steps, rounds = _effort(market.size)
    ideal = np.log(market.ideal_orders)

    def reopened(rank: Floats, opened: Ints) -> Ints:
        plan = open_and_cut(market, rank, opened, deadline)
        return exchange(market, plan, np.unique(plan), rng, deadline)

    plan = min(start, reopened(ideal, market.frequencies[:1]), key=market.cost)
    halfway = (time.monotonic() + deadline) / 2
    relaxed, leaning = raise_bound(market, plan, bound_steps, halfway)
    if time.monotonic() < deadline:
        plan = min(plan, reopened(leaning, np.unique(plan)), key=market.cost)
    for turn in range(1, rounds + 1):
        if time.monotonic() > deadline or market.cost(plan) <= relaxed.bound * (1 + 1e-10):
            break
        opened = np.unique(plan)
        if turn % _ROUNDS_BETWEEN_REOPENING == 0:
            plan = min(plan, reopened(np.log(plan) + 1e-3 * leaning, opened), key=market.cost)
        else:
            trust = rng.random()
            rank = trust * leaning + (1 - trust) * np.log(plan) + rng.normal(0, 0.08, market.size)
            rival = cut_into_runs(market, rank, opened)
            rival = exchange(market, rival, opened, rng, deadline)
            plan = _better_by_product(market, plan, rival)
    return plan, relaxed


def _effort(lines: int) -> tuple[int, int]:
    """Steps for the bound, and rounds of search. The smallest problems go on to SCIP."""
    if lines <= 40:
        return 100, 4
    return (300, 24) if lines <= 2000 else (100, 4)


def _better_by_product(market: Market, plan: Ints, rival: Ints) -> Ints:
    merged = plan.copy()
    for block in market.blocks:
        wins = block.line_costs(rival).sum(axis=1) < block.line_costs(plan).sum(axis=1)
        block.store(np.where(wins[:, None], rival[block.lines], plan[block.lines]), merged)
    return merged
