"""The linear relaxation in pallets so far, with the rounding cuts built into its costs.

A line's pallets so far are split into stretches at the whole numbers around zero stock and around
the target. Each goal is linear on a stretch and exact at whole pallets. Shortfall is measured as if
lost sales were still owed, which leaves no reward for holding stock back.
"""

from dataclasses import dataclass, field
from itertools import pairwise
from math import inf

import numpy as np
from pyscipopt.scip import LP

from solvers.purchase.contested.board import BUDGET, CAPACITY, TRUCK, Array, Board
from solvers.purchase.projection import NOISE, pallets_covering, pallets_within
from solvers.scip import solve_lp

ENDLESS = 1e100
"""Infinity, to SoPlex."""
Entries = list[tuple[int, float]]


@dataclass
class _Matrix:
    """The rows are two blocks by limit and period, lost sales, shortfall, then the lines' own.

    The second block repeats the capacities in whole pallets.
    """

    goal_row: int
    lower: list[float]
    upper: list[float]
    columns: list[Entries] = field(default_factory=list)
    most: list[float] = field(default_factory=list)
    goals: list[tuple[float, float, float]] = field(default_factory=list)
    constant: list[float] = field(default_factory=lambda: [0.0, 0.0, 0.0])

    def add_row(self, lower: float, upper: float) -> int:
        self.lower.append(lower)
        self.upper.append(upper)
        return len(self.lower) - 1

    def add_column(self, entries: Entries, most: float, goals: tuple[float, float, float]) -> int:
        entries += [(self.goal_row, goals[0]), (self.goal_row + 1, goals[1])]
        self.columns.append([(row, x) for row, x in entries if x and self.upper[row] < inf])
        self.most.append(most)
        self.goals.append(goals)
        return len(self.most) - 1


class Relaxation:
    def __init__(self, board: Board) -> None:
        self.board = board
        room = [*board.room.ravel().tolist(), *_room_in_whole_pallets(board).ravel().tolist()]
        matrix = _Matrix(len(room), [-ENDLESS] * (len(room) + 2), [*room, ENDLESS, ENDLESS])
        self._order_columns = np.full(board.most.shape, -1)
        for row in range(len(board.lines)):
            columns = _add_line(matrix, board, row)
            self._order_columns[row, : len(columns)] = columns
        self._matrix, self._goals = matrix, np.array(matrix.goals)
        self._lp = LP()
        upper = [min(side, ENDLESS) for side in matrix.upper]
        self._lp.addRows([[] for _ in upper], matrix.lower, upper)
        self._lp.addCols(matrix.columns, ubs=matrix.most)
        self._constant = 0.0
        self._first_basis: tuple[list[int], list[int]] | None = None

    def aim(self, weights: Array) -> None:
        """Minimise this mix of the three goals."""
        for column, cost in enumerate((self._goals @ weights).tolist()):
            self._lp.chgObj(column, cost)
        self._constant = float(np.dot(self._matrix.constant, weights))

    def hold(self, goal: int, most: float) -> None:
        most -= self._matrix.constant[goal]
        self._lp.chgSide(self._matrix.goal_row + goal, -ENDLESS, most)

    def confine(self, slots: Array, least: Array, most: Array) -> None:
        """Bound the orders of the slots in a mask."""
        slots = slots & (self._order_columns >= 0)
        for bounds in zip(
            *(x[slots].tolist() for x in (self._order_columns, least, most)), strict=True
        ):
            self._lp.chgBound(*bounds)

    def release(self) -> None:
        """Undo `confine`, and go back to the first optimum, which is near the next one."""
        most = self.board.most
        self.confine(most > 0, np.zeros_like(most), most)
        if self._first_basis:
            self._lp.setBase(*self._first_basis)

    def solve(self, deadline: float, dual: bool = True) -> float | None:
        """The least value, or None if time ran out or the numbers defeated the solver."""
        if (value := solve_lp(self._lp, deadline, dual=dual)) is None:
            return None
        self._first_basis = self._first_basis or self._lp.getBase()
        return value + self._constant

    def orders(self) -> Array:
        orders: Array = np.array([*self._lp.getPrimal(), 0.0])[self._order_columns]
        return orders

    def prices(self) -> Array:
        """What one more unit of room would save, by limit and period."""
        duals = np.array(self._lp.getDual()[: self._matrix.goal_row])
        prices: Array = np.maximum(-duals, 0.0).reshape(2, *self.board.room.shape).sum(axis=0)
        return prices


def _room_in_whole_pallets(board: Board) -> Array:
    """The most pallets so far that each depot holds, even if all that can be sold is."""
    sellable = np.zeros_like(board.room)
    freed = (board.committed - board.position)[:, :-1] / board.pallet[:, None]
    np.add.at(sellable[:, 1:], board.limit_of[:, CAPACITY], freed)
    is_capacity = np.isin(np.arange(len(board.room)), board.limit_of[:, CAPACITY])
    return np.where(is_capacity[:, None], np.floor(board.room + sellable + NOISE), inf)


def _add_line(matrix: _Matrix, board: Board, row: int) -> list[int]:
    """Add a line's rows and columns, and return the column of each free slot."""
    needs, line = board.lines[row], board.lines[row].line
    limit = (board.limit_of[row] * board.periods).tolist()
    stop = len(line.demand) if matrix.upper[limit[CAPACITY]] < inf else needs.periods.stop
    # Pallets so far = those of the period before + those arriving.
    balance = {period: matrix.add_row(0.0, 0.0) for period in range(needs.periods.start, stop)}
    # Sales lost in all >= the demand that what has arrived by any one period fails to meet.
    unmet = {
        period: matrix.add_row(-needs.position[period], ENDLESS)
        for period in needs.periods
        if needs.position[period] < 0
    }
    matrix.add_column([(at, 1.0) for at in unmet.values()], ENDLESS, (line.priority, 0.0, 0.0))
    columns, reachable, most_in_all = [], 0, needs.most_in_all()
    most = dict(zip(board.slots[row], board.most[row].tolist(), strict=False))
    for period in balance:
        for index in needs.free_slots.get(period, ()):
            slot = line.slots[index]
            entries = [
                (balance[period], -1.0),
                (limit[TRUCK] + period, line.units_per_pallet),
                (limit[BUDGET] + slot.placed, line.units_per_pallet * line.unit_cost),
            ]
            columns.append(matrix.add_column(entries, most[index], (0.0, 0.0, 0.0)))
            room = min(slot.max_stock - needs.position[period], most_in_all * line.units_per_pallet)
            reachable = max(reachable, pallets_within(room, line))
        _add_stretches(matrix, board, row, period, reachable, balance, unmet.get(period))
    return columns


def _add_stretches(
    matrix: _Matrix,
    board: Board,
    row: int,
    period: int,
    reachable: int,
    balance: dict[int, int],
    unmet: int | None,
) -> None:
    needs, line = board.lines[row], board.lines[row].line
    size, position = line.units_per_pallet, needs.position[period]
    counts = period in needs.periods
    deficit, need = max(-position, 0.0), max(needs.to_reach_target(period), 0.0) * counts
    capacity = int(board.limit_of[row, CAPACITY]) * board.periods + period
    matrix.constant[1] += line.priority * need
    matrix.constant[2] += max(position, 0.0) * counts
    if carries := period + 1 in balance:  # pallets that were sold take no room the day after
        matrix.upper[capacity + 1] += (needs.committed.stock[period] - position - deficit) / size
    to_zero, to_target = pallets_covering(deficit, line), pallets_covering(need, line)
    ends = {end for end in (to_zero - 1, to_zero, to_target - 1, to_target) if 0 < end < reachable}
    for start, end in pairwise(sorted({0, reachable, *ends})):
        sold = min(max(deficit - start * size, 0.0), size)
        covered = min(max(need - start * size, 0.0), size)
        entries = [(balance[period], 1.0), (capacity, 1.0), (capacity + board.room.size, 1.0)]
        if carries:
            entries += [(balance[period + 1], -1.0), (capacity + 1, -sold / size)]
        if unmet is not None:
            entries.append((unmet, sold))
        goals = (0.0, -line.priority * covered, (size - sold) * counts)
        matrix.add_column(entries, end - start, goals)
