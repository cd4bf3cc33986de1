"""Relax and fix: make one period's arrivals whole, solve the later ones again, and move on."""

import numpy as np

from solvers.purchase.contested.board import BUDGET, Array, Board
from solvers.purchase.contested.moves import (
    SLACK,
    Moves,
    repack_trucks,
    step_sizes,
    take_and_swap,
)
from solvers.purchase.contested.relaxation import Relaxation

WEIGHTS = np.array([1e5, 1e2, 1e-3])
"""The three goals as one cost, spread no wider than the linear solver can tell apart."""


def round_by_period(relaxation: Relaxation, ideal: Array, deadline: float) -> Array:
    """Orders that respect every limit. Out of time, `ideal` stands in for the relaxation."""
    board = relaxation.board
    weights = WEIGHTS / [*[board.priority.mean()] * 2, 1.0]
    relaxation.aim(weights)
    orders, guide, prices = np.zeros_like(board.most), ideal, np.zeros_like(board.room)
    for period in np.unique(board.arrives[board.most > 0]).tolist():
        if relaxation.solve(deadline) is not None:
            guide, prices = relaxation.orders(), relaxation.prices()
        step = _Step(board, period, guide.cumsum(axis=1), _later(board, prices, period), weights)
        orders = step.settle(orders)
        relaxation.confine(board.arrives == period, orders, orders)
    relaxation.release()
    return orders


def _later(board: Board, prices: Array, period: int) -> Array:
    """The prices of the room that later arrivals still compete for, by line, kind and period."""
    contested = np.tile(np.arange(board.periods) > period, (3, 1))
    contested[BUDGET, board.placed[(board.arrives > period) & (board.most > 0)]] = True
    later: Array = prices[board.limit_of] * contested
    return later


class _Step:
    """Choosing one period's arrivals. A choice is valued with later arrivals making up for it."""

    def __init__(
        self, board: Board, period: int, so_far: Array, prices: Array, weights: Array
    ) -> None:
        self.board, self.period, self.prices, self.weights = board, period, prices, weights
        self.so_far = so_far
        self.now = (board.arrives == period) & (board.most > 0)

    def settle(self, orders: Array) -> Array:
        board = self.board
        orders = self._round_down(orders)
        for attempt in range(4):
            moves = self._moves(orders)
            spare = board.spare(board.play(board.everyone, orders).use)
            if attempt == 0:
                chosen = repack_trucks(board, moves, spare, self.period, None)
            elif not len(chosen := take_and_swap(board, moves, spare)):
                break
            orders[moves.lines[chosen]] = moves.orders[chosen]
        return orders

    def _round_down(self, orders: Array) -> Array:
        """Follow the guide, dropping the least useful orders if they pass a limit."""
        board, everyone = self.board, self.board.everyone
        behind = np.floor(self.so_far + 1e-6).astype(int) - orders.sum(axis=1, keepdims=True)
        wanted = np.diff(np.maximum(behind, 0) * (board.arrives >= self.period), prepend=0)
        trial = np.where(self.now, np.minimum(wanted, board.most), orders)
        trial *= board.play(everyone, trial).valid
        use = board.play(everyone, trial).use
        passed = board.spare(use) < -SLACK
        if not passed.any():
            return trial
        saving = self._value(everyone, orders) - self._value(everyone, trial)
        before = board.play(everyone, orders).use
        spare = board.spare(before)
        scarcity = (passed / (spare + 1))[board.limit_of]
        burden = ((use - before) * scarcity).sum(axis=(1, 2))
        for line in np.argsort(-saving / (burden + SLACK), kind="stable"):
            left = spare[board.limit_of[line]] - use[line] + before[line]
            if left.min() >= -SLACK:
                orders[line], spare[board.limit_of[line]] = trial[line], left
        return orders

    def _moves(self, orders: Array) -> Moves:
        board = self.board
        lines, slots = np.nonzero(self.now)
        sizes = np.array(step_sizes(board, orders, lines, slots, up_to=4))
        changes = np.concatenate([sizes, -sizes])
        counts = orders[lines, slots] + changes
        size, at = np.nonzero((changes != 0) & (counts >= 0) & (counts <= board.most[lines, slots]))
        movers, trial = lines[at], orders[lines[at]]
        trial[np.arange(len(at)), slots[at]] = counts[size, at]
        played, current = board.play(movers, trial), board.play(board.everyone, orders)
        cost = self._value(movers, trial) - self._value(board.everyone, orders)[movers]
        moves = Moves(movers, trial, cost, played.use - current.use[movers])
        return moves.only(np.flatnonzero(played.valid.all(axis=1)))

    def _value(self, lines: Array, orders: Array) -> Array:
        later = self.board.arrives[lines] > self.period
        guide = np.ceil(self.so_far[lines] - 1e-6) * (later & (self.board.most[lines] > 0))
        so_far = np.maximum.accumulate(np.maximum(orders.cumsum(axis=1), guide), axis=1)
        played = self.board.play(lines, np.diff(so_far, prepend=0))
        charge = (played.use * self.prices[lines]).sum(axis=(1, 2))
        value: Array = played.goals @ self.weights + charge
        return value
