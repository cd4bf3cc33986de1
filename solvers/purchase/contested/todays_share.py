"""Today's orders of very many lines by expected cost: the linear relaxation, rounded to fit."""

from itertools import pairwise

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csc_array

from solvers.purchase.contested.board import BUDGET, CAPACITY, TRUCK, Array, Board, lay_out
from solvers.purchase.contested.loading import Loading
from solvers.purchase.limits import Plan
from solvers.purchase.pieces import Piece


def share_by_saving(piece: Piece, alone: Plan) -> tuple[Plan, float]:
    """Only today's slot is free. Gives the plan, and the most any plan saves on ordering none."""
    board = lay_out(piece)
    best = board.as_orders(alone)[:, 0]
    lines, start, end, saving = _stretches(board, best)
    relaxed, most_saved = _relax(board, lines, end - start, saving)
    guide = np.floor(np.bincount(lines, relaxed, len(best)) + 1e-6).astype(np.int64)
    loading, today = Loading(board), np.zeros_like(best)
    worth = saving / loading.burden(today, best)[lines]
    order = np.lexsort((end, -worth))
    lines, end = lines[order], end[order]
    # First what the relaxation orders, then whatever still fits, down to single pallets.
    for reach in (guide, best, None):
        so_far = loading.orders[:, 0]
        until = np.maximum(so_far + 1, board.minimum) if reach is None else reach
        more = np.minimum(end, until[lines]) - so_far[lines]
        loading.add(lines[more > 0], today[lines[more > 0]], more[more > 0])
    return board.as_plan(loading.orders), most_saved


def _stretches(board: Board, best: Array) -> tuple[Array, Array, Array, Array]:
    """The straight parts of each line's cost: its line, first and last pallet, and their saving."""
    rows = [
        (row, start, min(end, most), needs.line.priority * (first - last) / (end - start))
        for row, (needs, most) in enumerate(zip(board.lines, best.tolist(), strict=True))
        for (start, first), (end, last) in pairwise(
            point for point in needs.line.order_costs if not 0 < point[0] < needs.line.min_pallets
        )
        if start < most
    ]
    lines, start, end, saving = map(np.array, zip(*rows, strict=True))
    return lines, start, end, saving


def _relax(board: Board, lines: Array, lengths: Array, saving: Array) -> tuple[Array, float]:
    """The pallets of each stretch, and their saving. A depot counts them on arrival only."""
    sizes, periods = zip(*map(board.takes, (TRUCK, BUDGET, CAPACITY)), strict=True)
    cells = (board.limit_of * board.periods + np.column_stack([p[:, 0] for p in periods]))[lines]
    use = csc_array(
        (np.column_stack(sizes)[lines].ravel(), (cells.ravel(), np.arange(len(lines)).repeat(3))),
        shape=(board.room.size, len(lines)),
    )
    limited = np.flatnonzero(np.isfinite(board.room))
    found = linprog(  # type: ignore[call-overload]  # the stubs leave out sparse matrices
        -saving,
        A_ub=use[limited],
        b_ub=board.room.ravel()[limited],
        bounds=np.column_stack([np.zeros_like(lengths), lengths]),
        method="highs-ipm",  # the simplex method takes a step for nearly every stretch
        options={"presolve": False},
    )
    if not found.success:
        return np.zeros(len(lines)), float((saving * lengths).sum())
    return found.x, -found.fun
