"""Changes to single lines' orders, and the choice of a set of them that fits the limits."""

from dataclasses import dataclass

import numpy as np

from solvers.purchase.contested.board import TRUCK, Array, Board
from solvers.purchase.contested.knapsack import pack
from solvers.purchase.projection import NOISE

GAIN = 1e-6
"""The least saving that counts."""
SLACK = NOISE / 2
PARTNERS = 200
"""The most blocked moves that look for another move to make room for them."""


@dataclass(frozen=True)
class Moves:
    """One row for each move. At most one move of a line may be made."""

    lines: Array
    orders: Array
    """The line's orders after the move."""
    cost: Array
    use: Array
    """The change in use, by kind of limit and period."""

    def only(self, rows: Array) -> "Moves":
        return Moves(self.lines[rows], self.orders[rows], self.cost[rows], self.use[rows])


def step_sizes(
    board: Board, orders: Array, lines: Array, slots: Array, up_to: int = 2
) -> list[Array]:
    """The numbers of pallets by which to try changing each of these slots, without repeats.

    They are each number up to `up_to`, powers of four, the minimum order and the whole order.
    """
    largest = int(board.most[lines, slots].max(initial=0))
    powers = (4**power for power in range(1, 16) if 4 ** (power + 1) <= largest)
    fixed = sorted({*range(1, up_to + 1), *powers})
    minimum, whole = board.minimum[lines], orders[lines, slots]
    own = [minimum, np.where(whole == minimum, 0, whole)]
    return [
        *(np.full(len(lines), size) for size in fixed),
        *(np.where(np.isin(sizes, fixed), 0, sizes) for sizes in own),
    ]


def repack_trucks(
    board: Board, moves: Moves, spare: Array, period: int, other: int | None
) -> Array:
    """The best moves for each truck, if they shift load only between `period` and `other`.

    Takes what they use from `spare`.
    """
    chosen: list[int] = []
    trucks = board.limit_of[moves.lines, TRUCK]
    for truck in np.unique(trucks[moves.cost < -GAIN]):
        if spare[truck, period] == np.inf:
            continue
        rows = np.flatnonzero(trucks == truck)
        least = -np.inf if other is None else -spare[truck, other]
        load = moves.use[rows, TRUCK, period].round().astype(int)
        rows = rows[pack(moves.lines[rows], load, moves.cost[rows], least, spare[truck, period])]
        left = spare.copy()
        np.subtract.at(left, board.limit_of[moves.lines[rows]], moves.use[rows])
        if moves.cost[rows].sum() < -GAIN and left.min() >= -SLACK:
            spare[:] = left
            chosen += rows.tolist()
    return np.array(chosen, dtype=int)


def take_and_swap(board: Board, moves: Moves, spare: Array) -> Array:
    """Take the best moves that fit, alone or with one that makes room. Updates `spare`."""
    chosen: list[int] = []
    limits, moved = board.limit_of[moves.lines], np.zeros(len(board.lines), dtype=bool)
    searches = 0
    for move in np.argsort(moves.cost, kind="stable")[: np.count_nonzero(moves.cost < -GAIN)]:
        if moved[moves.lines[move]]:
            continue
        taken = [move]
        if (spare[limits[move]] - moves.use[move]).min() < -SLACK:
            searches += 1
            if searches > min(PARTNERS, 10 + len(board.lines) // 4):
                continue
            partner = _make_room(moves, limits, spare, move, ~moved[moves.lines])
            if partner is None:
                continue
            taken.append(partner)
        for one in taken:
            spare[limits[one]] -= moves.use[one]
            moved[moves.lines[one]] = True
        chosen += taken
    return np.array(chosen, dtype=int)


def _make_room(moves: Moves, limits: Array, spare: Array, move: int, usable: Array) -> int | None:
    """The cheapest move of another line that lets this one fit and leaves a saving."""
    left = spare.copy()
    left[limits[move]] -= moves.use[move]
    usable = usable & (moves.cost < -moves.cost[move] - GAIN) & (moves.lines != moves.lines[move])
    rows = np.flatnonzero(usable)
    for kind, period in zip(*np.nonzero(left[limits[move]] < -SLACK), strict=True):
        limit = limits[move, kind]
        frees = moves.use[rows, kind, period] <= left[limit, period] + SLACK
        rows = rows[frees & (limits[rows, kind] == limit)]
        if not len(rows):
            return None
    rows = rows[(left[limits[rows]] - moves.use[rows]).min(axis=(1, 2)) >= -SLACK]
    return int(rows[moves.cost[rows].argmin()]) if len(rows) else None
