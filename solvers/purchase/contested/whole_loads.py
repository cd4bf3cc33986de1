"""A bound on shortfall that, unlike the relaxation, knows that pallets may not fill a truck."""

from time import monotonic

import numpy as np

from solvers.purchase.contested.board import TRUCK, Array, Board
from solvers.purchase.contested.knapsack import add_group
from solvers.purchase.projection import NOISE

MOST_CELLS = 50_000_000
"""The most work for one period's knapsack. Past it, pallets are too small to leave much gap."""


def shortfall_by_whole_loads(board: Board, deadline: float) -> float:
    """With no sale lost, a period's shortfall is at least the best use of all trucks so far.

    Room that a truck leaves empty is gone for good, so the periods are chained by that waste.
    """
    least = 0.0
    for truck in np.unique(board.limit_of[:, TRUCK]):
        lines = np.flatnonzero(board.limit_of[:, TRUCK] == truck)
        used = np.isin(np.arange(board.periods), board.arrives[lines][board.most[lines] > 0])
        room = np.where(used, board.room[truck], 0.0).cumsum()
        by_waste = np.zeros(1)
        for period in range(board.periods):
            if monotonic() < deadline:
                shortfall = _least_left_out(board, lines, period, room[period])
                by_waste = np.minimum.accumulate(by_waste) + shortfall
        least += by_waste.min()
    return least


def _least_left_out(board: Board, lines: Array, period: int, room: float) -> Array:
    """The least shortfall for each amount of `room` wasted. The last is for that much or more."""
    pallet, position = board.pallet[lines], board.position[lines, period]
    counts, step = board.counts[lines, period], int(np.gcd.reduce(pallet))
    need = (board.target[lines, period] - position) * counts
    wanted = np.ceil(np.maximum(need - NOISE, 0.0) / pallet).astype(int)
    optional = wanted - np.ceil(np.maximum(-position * counts - NOISE, 0.0) / pallet).astype(int)
    if wanted @ pallet <= room:
        return np.zeros(1)
    sizes = pallet // step
    excess, span = round((wanted @ pallet - room) / step), int(sizes.max())
    cells = excess + 3 * span
    optional = np.minimum(optional, cells // sizes)
    if optional.sum() * max(cells, 5_000) > MOST_CELLS:
        return np.zeros(1)
    best = np.full(cells, np.inf)  # by the load left out
    best[0] = 0.0
    for row in np.flatnonzero(optional):
        dropped = np.arange(1, optional[row] + 1)
        cost = board.priority[lines[row]] * (need[row] - (wanted[row] - dropped) * pallet[row])
        best = add_group(best, (dropped * sizes[row]).tolist(), cost.tolist())
    or_more = np.minimum.accumulate(best[::-1])[::-1][excess:]
    # The same waste also results from leaving out more and bringing a pallet not yet needed.
    exactly = np.minimum(best[excess:][:span], or_more[sizes.min() :][:span])
    return np.append(exactly, or_more[span])
