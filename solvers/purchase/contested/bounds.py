"""Bounds on each goal of a contested piece."""

import numpy as np

from solvers.purchase.contested.board import Array, Board
from solvers.purchase.contested.pooled_room import shortfall_by_pooled_room
from solvers.purchase.contested.relaxation import Relaxation
from solvers.purchase.contested.whole_loads import shortfall_by_whole_loads
from solvers.purchase.limits import Plan
from solvers.purchase.pieces import Answer, Piece, score_plan
from solvers.purchase.projection import NOISE, Goals


def tighten(piece: Piece, answer: Answer, relaxation: Relaxation, deadline: float) -> Answer:
    """Raise each bound that falls short of the plan, given the plan's goals before it."""
    board = relaxation.board
    for goal in range(3):
        if goal == 2 and not all(answer.proven()[:2]):
            break
        if not answer.proven()[goal]:
            answer = _tighten_goal(piece, answer, goal, relaxation, deadline)
        if goal < 2:
            own = _own_goals(board, answer.plan)
            relaxation.hold(goal, own[goal] * (1 + 1e-9) + 1e-6 + goal * _overcount(board, own))
    return answer


def tighten_quickly(board: Board, answer: Answer) -> Answer:
    """Raise the bound on shortfall without the relaxation."""
    own = _own_goals(board, answer.plan)
    least = shortfall_by_pooled_room(board) - _overcount(board, own)
    bound = answer.goals.shortfall - max(float(own[1] - least), 0.0)
    return Answer(answer.plan, answer.bounds._replace(shortfall=max(answer.bounds[1], bound)))


def _tighten_goal(
    piece: Piece, answer: Answer, goal: int, relaxation: Relaxation, deadline: float
) -> Answer:
    board, plan = relaxation.board, answer.plan
    relaxation.aim(np.eye(3)[goal])
    least = relaxation.solve(deadline, dual=False)
    if least is None:
        return answer
    # With pallets of one size the relaxed optimum is often whole, and so the true one.
    relaxed = relaxation.orders()
    if np.abs(relaxed - relaxed.round()).max() < 0.01:
        whole = board.as_plan(relaxed.round().astype(int))
        if score_plan(whole).beats(answer.goals) and piece.allows(whole):
            plan = whole
    own, reached = _own_goals(board, plan), score_plan(plan)[goal]
    if goal == 1 and own[0] > NOISE:
        least -= _overcount(board, own)
    elif goal == 1 and least < own[1] - 1e-5:
        least = max(least, shortfall_by_whole_loads(board, deadline))
    elif goal == 2 and own[0] <= NOISE:  # plans that lose nothing differ by whole pallets
        step = np.gcd.reduce(board.pallet)
        least = own[2] - step * np.floor((own[2] - least) / step + 1e-3)
    bounds = list(answer.bounds)
    bounds[goal] = max(bounds[goal], reached - max(float(own[goal] - least), 0.0))
    return Answer(plan, Goals(*bounds))


def _own_goals(board: Board, plan: Plan) -> Array:
    """Leaving out the periods that no plan can change, as the relaxation does."""
    goals: Array = board.play(board.everyone, board.as_orders(plan)).goals.sum(axis=0)
    return goals


def _overcount(board: Board, own: Array) -> float:
    """The most that the relaxation adds to shortfall by counting lost sales as still owed."""
    owed = np.maximum.accumulate(np.maximum(-board.position, 0.0), axis=1) * board.counts
    return float(np.minimum(np.einsum("l,lt->t", board.priority, owed), own[0]).sum())
