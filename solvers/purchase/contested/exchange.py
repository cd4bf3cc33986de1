"""Local search: move pallets between periods and lines while the three goals improve."""

from time import monotonic

import numpy as np

from solvers.purchase.contested.board import Array, Board
from solvers.purchase.contested.moves import Moves, repack_trucks, step_sizes, take_and_swap
from solvers.purchase.projection import Goals

WEIGHTS = np.array([1e10, 1e5, 1.0])
"""They rank the moves. A set of moves is kept only if it wins in the goals' strict order."""
REACH = 3
"""How many slots earlier or later a pallet may move at once."""
SWEEPS = 4


def exchange(board: Board, orders: Array, deadline: float) -> Array:
    state = _State(board, orders.copy())
    periods = np.unique(board.arrives[board.most > 0]).tolist()
    unsettled = set(periods)
    for _ in range(SWEEPS):
        for place, period in enumerate(periods):
            if period in unsettled and monotonic() < deadline:
                unsettled.remove(period)
                if state.improve(period, periods[place + 1 : place + REACH]):
                    unsettled.update(periods[max(place - REACH, 0) : place + REACH + 1])
    return state.orders


class _State:
    def __init__(self, board: Board, orders: Array) -> None:
        self.board, self.orders = board, orders
        self.goals, self.use, _ = board.play(board.everyone, orders)

    def improve(self, period: int, later: list[int]) -> bool:
        board, improved = self.board, False
        moves, partners = self._moves(period)
        for other in (*later, None):
            pair = moves.only(partners == (-1 if other is None else other))
            if self._make(pair, repack_trucks(board, pair, board.spare(self.use), period, other)):
                improved = True
                moves, partners = self._moves(period)
        return self._make(moves, take_and_swap(board, moves, board.spare(self.use))) or improved

    def _make(self, moves: Moves, chosen: Array) -> bool:
        if not len(chosen):
            return False
        lines, orders = moves.lines[chosen], moves.orders[chosen]
        goals, use, _ = self.board.play(lines, orders)
        if better := Goals(*goals.sum(axis=0)).beats(Goals(*self.goals[lines].sum(axis=0))):
            self.orders[lines], self.goals[lines], self.use[lines] = orders, goals, use
        return better

    def _moves(self, period: int) -> tuple[Moves, Array]:
        """Every change to this period's arrivals, and the period that makes up for it or -1."""
        board, orders = self.board, self.orders
        lines, slots = np.nonzero((board.arrives == period) & (board.most > 0))
        offsets = np.arange(-REACH, REACH + 1)  # 0 adds or drops pallets
        others = (slots[:, None] + offsets).ravel()
        lines, slots = lines.repeat(len(offsets)), slots.repeat(len(offsets))
        inside = (others >= 0) & (others < orders.shape[1])
        lines, slots, others = lines[inside], slots[inside], others[inside]
        more = np.array(step_sizes(board, orders, lines, others))
        changes = np.concatenate([more, -np.array(step_sizes(board, orders, lines, slots))])
        here, there = orders[lines, slots] + changes, orders[lines, others] - changes
        possible = (changes != 0) & (here >= 0) & (here <= board.most[lines, slots])
        possible &= (slots == others) | ((there >= 0) & (there <= board.most[lines, others]))
        size, at = np.nonzero(possible)
        movers, trial, rows = lines[at], orders[lines[at]], np.arange(len(at))
        trial[rows, others[at]] = there[size, at]
        trial[rows, slots[at]] = here[size, at]
        goals, use, valid = board.play(movers, trial)
        cost = (goals - self.goals[movers]).round(6) @ WEIGHTS
        partners = np.where(slots == others, -1, board.arrives[lines, others])[at]
        allowed = np.flatnonzero(valid.all(axis=1))
        return Moves(movers, trial, cost, use - self.use[movers]).only(allowed), partners[allowed]
