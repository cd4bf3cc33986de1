"""The order of the steps for one contested piece."""

from solvers.purchase.contested.board import Board, lay_out
from solvers.purchase.contested.bounds import tighten, tighten_quickly
from solvers.purchase.contested.exchange import exchange
from solvers.purchase.contested.rationing import ration
from solvers.purchase.contested.relaxation import Relaxation
from solvers.purchase.contested.rounding import round_by_period
from solvers.purchase.limits import Plan
from solvers.purchase.pieces import Answer, Piece, first_answer, score_plan
from solvers.purchase.projection import NOISE, Goals
from solvers.purchase.search import search, share_time

MANY_LINES = 1000
"""A piece with more is rationed: the relaxation's time grows with about the square of its lines."""


def solve_contested(piece: Piece, ideal: Plan, deadline: float, nodes: int | None) -> Answer:
    """`ideal` holds the proven best plans of lines on their own.

    `nodes` is how far SCIP then searches for each goal, or None for as far as a proof takes.
    """
    board = lay_out(piece)
    if len(piece.lines) > MANY_LINES:
        return tighten_quickly(board, _rationed(piece, board, ideal))
    relaxation = Relaxation(board)
    orders = round_by_period(relaxation, board.as_orders(ideal), share_time(deadline, 2))
    plan = board.as_plan(exchange(board, orders, deadline))
    answer = tighten(piece, _against_ideal(piece, plan, ideal), relaxation, deadline)
    return answer if nodes == 0 else search(piece, answer, deadline, nodes)


def _rationed(piece: Piece, board: Board, ideal: Plan) -> Answer:
    """Where the limits lose sales, neither way of ranking is always the better."""
    answer = _against_ideal(piece, board.as_plan(ration(board)), ideal)
    if answer.proven()[0]:
        return answer
    other = _against_ideal(piece, board.as_plan(ration(board, sold_out_first=True)), ideal)
    return other if other.goals.beats(answer.goals) else answer


def _against_ideal(piece: Piece, plan: Plan, ideal: Plan) -> Answer:
    """The lines' own best plans bound each goal up to the first one that the plan misses."""
    bounds = list(first_answer(piece).bounds)
    if all(needs in ideal for needs in piece.lines):
        best, goals = score_plan({needs: ideal[needs] for needs in piece.lines}), score_plan(plan)
        for goal in range(3):
            bounds[goal] = best[goal]
            if goals[goal] > best[goal] + NOISE:
                break
    return Answer(plan, Goals(*bounds))
