"""Fill shared limits with orders in a given order of preference."""

import numpy as np

from solvers.purchase.contested.board import BUDGET, CAPACITY, TRUCK, Array, Board
from solvers.purchase.contested.moves import SLACK


class Loading:
    """Orders that only ever grow, from none, and always respect every limit."""

    def __init__(self, board: Board) -> None:
        self.board, self.orders, self.spare = board, np.zeros_like(board.most), board.room.copy()
        self._use = np.zeros((len(board.lines), 3, board.periods))

    def add(self, lines: Array, slots: Array, pallets: Array) -> None:
        """Go through offers of more pallets than a slot has now, and take each that fits.

        A line's offers are for one slot and must rise. Each replaces the one before.
        """
        orders = self.orders[lines]
        orders[np.arange(len(lines)), slots] += pallets
        _, use, valid = self.board.play(lines, orders)
        # Whole runs of offers are taken at once, and halved only where a limit is reached.
        runs = [np.flatnonzero(valid.all(axis=1))]
        while runs:
            run = runs.pop()
            more = use[run] - self._use[lines[run]]
            limits = self.board.limit_of[lines[run]]
            rises = orders[run].sum(axis=1) > self.orders[lines[run]].sum(axis=1)
            fits = (self.spare[limits] - more >= -SLACK).all(axis=(1, 2))
            fitting = np.flatnonzero(rises & fits)[::-1]
            last = fitting[np.unique(lines[run[fitting]], return_index=True)[1]]
            left = self.spare - self.by_limit(limits[last], more[last])
            if left.min() >= -SLACK:
                taken = run[last]
                self.orders[lines[taken]], self._use[lines[taken]] = orders[taken], use[taken]
                self.spare = left
            else:
                runs += np.array_split(run[fitting[::-1]], 2)[::-1]

    def by_limit(self, limits: Array, use: Array) -> Array:
        """Add up rows of use by period, each under its limit."""
        cells = limits[..., None] * self.board.periods + np.arange(self.board.periods)
        return np.bincount(cells.ravel(), use.ravel(), self.spare.size).reshape(self.spare.shape)

    def burden(self, slots: Array, pallets: Array) -> Array:
        """What one pallet of each line takes of the widest limit that all these would pass."""
        board, burden = self.board, np.ones(len(pallets))
        for kind in (TRUCK, CAPACITY, BUDGET):
            size, periods = board.takes(kind)
            when = periods[board.everyone, slots, None]
            asked = self.by_limit(
                board.limit_of[:, kind], board.by_period(when, (pallets * size)[:, None])
            )
            passed = (asked > self.spare + SLACK)[board.limit_of[:, kind], when[:, 0]]
            burden = np.where(passed, size, burden)
        return burden
