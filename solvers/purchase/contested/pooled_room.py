"""A quick bound on shortfall, for pieces too large for the relaxation."""

import numpy as np

from solvers.purchase.contested.board import BUDGET, TRUCK, Array, Board


def shortfall_by_pooled_room(board: Board) -> float:
    """A period's shortfall is at least that left by the best use of all the room so far.

    Like the relaxation, it counts lost sales as still owed.
    """
    need = ((board.target - board.position) * board.counts).clip(0)
    return max(
        sum(
            _left_short(board, kind, limit, need[:, period], period)
            for limit in np.unique(board.limit_of[:, kind]).tolist()
            for period in range(board.periods)
        )
        for kind in (TRUCK, BUDGET)
    )


def _left_short(board: Board, kind: int, limit: int, need: Array, period: int) -> float:
    """A knapsack of each line's full pallets and its last part pallet, which may be split."""
    lines = np.flatnonzero(board.limit_of[:, kind] == limit)
    size, when = (values[lines] for values in board.takes(kind))
    in_time = (board.arrives[lines] <= period) & (board.most[lines] > 0)
    room = board.room[limit, np.unique(when[in_time])].sum()
    full, part = np.divmod(need[lines], board.pallet[lines])
    saved = (np.stack([need[lines] - part, part]) * board.priority[lines]).ravel()
    taken = (np.stack([full, part > 0]) * size).ravel()
    if taken.sum() <= room:
        return 0.0
    saved, taken = saved[taken > 0], taken[taken > 0]
    order = np.argsort(-saved / taken, kind="stable")
    taken, saved = (np.append(0, values[order].cumsum()) for values in (taken, saved))
    return float(saved[-1] - np.interp(room, taken, saved))
