"""Bounds on each goal of a contested piece."""

from time import monotonic

import numpy as np

from solvers.purchase.contested.board import TRUCK, Array, Board
from solvers.purchase.contested.knapsack import add_group
from solvers.purchase.contested.relaxation import Relaxation
from solvers.purchase.pieces import Answer
from solvers.purchase.projection import NOISE, Goals

MOST_CELLS = 50_000_000
"""The most work for one period's knapsack. Past it pallets are too small to leave much gap."""


def tighten(answer: Answer, relaxation: Relaxation, deadline: float) -> Answer:
    """Raise each bound that falls short of the plan, given the plan's goals before it."""
    board, goals = relaxation.board, np.array(answer.goals)
    own = board.play(board.everyone, board.as_orders(answer.plan)).goals.sum(axis=0)
    settled, bounds = goals - own, np.array(answer.bounds)
    # The relaxation counts sales lost so far as shortfall in every later period.
    owed = np.maximum.accumulate(np.maximum(-board.position, 0.0), axis=1) * board.counts
    overcount = np.array([0.0, np.minimum(board.priority @ owed, own[0]).sum(), 0.0])
    for goal in range(3):
        proven = Answer(answer.plan, Goals(*bounds)).proven()
        if goal == 2 and not all(proven[:2]):
            break
        if not proven[goal]:
            relaxation.aim(np.eye(3)[goal])
            least = (relaxation.solve(deadline, dual=False) or 0.0) - overcount[goal]
            if goal == 1 and own[0] <= NOISE and least < own[1] - 1e-5:
                least = max(least, _shortfall_by_whole_loads(board, deadline))
            bounds[goal] = min(max(bounds[goal], settled[goal] + least), goals[goal])
        if goal < 2:
            relaxation.hold(goal, own[goal] + overcount[goal] + NOISE)
    return Answer(answer.plan, Goals(*bounds.tolist()))


def _shortfall_by_whole_loads(board: Board, deadline: float) -> float:
    """With no sale lost, a period's shortfall is at least the best use of all trucks so far."""
    least = 0.0
    for truck in np.unique(board.limit_of[:, TRUCK]):
        lines = np.flatnonzero(board.limit_of[:, TRUCK] == truck)
        used = np.isin(np.arange(board.periods), board.arrives[lines][board.most[lines] > 0])
        room = np.where(used, board.room[truck], 0.0).cumsum()
        for period in range(board.periods):
            if monotonic() < deadline:
                counted = lines[board.counts[lines, period]]
                least += _least_left_out(board, counted, period, room[period])
    return least


def _least_left_out(board: Board, lines: Array, period: int, room: float) -> float:
    """The least shortfall from leaving out enough of the pallets needed so far to fit the room."""
    pallet, position = board.pallet[lines], board.position[lines, period]
    need = board.target[lines, period] - position
    wanted = np.ceil(np.maximum(need - NOISE, 0.0) / pallet).astype(int)
    optional = wanted - np.ceil(np.maximum(-position - NOISE, 0.0) / pallet).astype(int)
    if wanted @ pallet <= room:
        return 0.0
    step = int(np.gcd.reduce(pallet))
    excess = int(np.ceil((wanted @ pallet - room) / step))
    optional = np.minimum(optional, -(-excess * step // pallet))
    if optional.sum() * max(excess, 500) > MOST_CELLS:
        return 0.0
    best = np.full(excess + pallet.max() // step, np.inf)
    best[0] = 0.0
    for row in np.flatnonzero(optional):
        dropped = np.arange(1, optional[row] + 1)
        cost = board.priority[lines[row]] * (need[row] - (wanted[row] - dropped) * pallet[row])
        best = add_group(best, (dropped * pallet[row] // step).tolist(), cost.tolist())
    return float(best[excess:].min())
