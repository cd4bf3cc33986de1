"""A piece as arrays, so that thousands of trial plans are played out at once."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import floor, gcd, inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.purchase.limits import Limit, Plan
from solvers.purchase.needs import Needs
from solvers.purchase.pieces import Piece
from solvers.purchase.projection import NOISE

Array = NDArray[Any]
TRUCK, BUDGET, CAPACITY = range(3)


class Outcome(NamedTuple):
    """Of trial plans, one for each row."""

    goals: Array
    """By goal, over the periods that a plan can change."""
    use: Array
    """By kind of limit and period."""
    valid: Array
    """By slot: whether its order respects the minimum and the ceiling."""


@dataclass(frozen=True)
class Board:
    """Orders are an array of pallets by line and free slot, padded with slots that hold none."""

    lines: tuple[Needs, ...]
    slots: list[list[int]]
    """Each line's free slots in order of arrival, as positions in `Line.slots`."""
    # By line
    pallet: Array
    price: Array
    priority: Array
    minimum: Array
    limit_of: Array
    """The row of `room` for each kind of limit."""
    # By line and free slot
    arrives: Array
    placed: Array
    most: Array
    ceiling: Array
    # By line and period
    position: Array
    committed: Array
    target: Array
    counts: Array
    # By limit and period
    room: Array
    """The last row is endless, for lines that have no limit of a kind."""

    @property
    def periods(self) -> int:
        return len(self.room[0])

    @property
    def everyone(self) -> Array:
        return np.arange(len(self.lines))

    def takes(self, kind: int) -> tuple[Array, Array]:
        """What a pallet of each line takes of a kind of limit, and in which period by slot."""
        if kind == BUDGET:
            return self.price, self.placed
        return (self.pallet if kind == TRUCK else np.ones_like(self.pallet)), self.arrives

    def by_period(self, when: Array, orders: Array) -> Array:
        cells = when + self.periods * np.arange(len(orders))[:, None]
        sums = np.bincount(cells.ravel(), orders.ravel(), len(orders) * self.periods)
        return sums.reshape(len(orders), self.periods)

    def play(self, lines: Array, orders: Array) -> Outcome:
        pallet, counts, arrives = self.pallet[lines, None], self.counts[lines], self.arrives[lines]
        arriving = self.by_period(arrives, orders)
        position = self.position[lines] + pallet * arriving.cumsum(axis=1)
        lost_so_far = np.maximum.accumulate(np.maximum(-position, 0.0), axis=1)
        stock = position + lost_so_far
        goals = np.empty((len(lines), 3))
        goals[:, 0] = (lost_so_far * counts).max(axis=1)
        goals[:, 1] = (np.maximum(self.target[lines] - stock, 0.0) * counts).sum(axis=1)
        goals[:, :2] *= self.priority[lines, None]
        goals[:, 2] = (stock * counts).sum(axis=1)
        use = np.empty((len(lines), 3, self.periods))
        use[:, TRUCK] = arriving * pallet
        use[:, BUDGET] = self.by_period(self.placed[lines], orders) * self.price[lines, None]
        use[:, CAPACITY] = arriving
        use[:, CAPACITY, 1:] += (stock - self.committed[lines])[:, :-1] / pallet
        fits = np.take_along_axis(stock, arrives, axis=1) <= self.ceiling[lines] + NOISE / 2
        return Outcome(goals, use, (orders == 0) | (fits & (orders >= self.minimum[lines, None])))

    def spare(self, use: Array) -> Array:
        """The room left by every line's use."""
        spare = self.room.copy()
        np.subtract.at(spare, self.limit_of, use)
        return spare

    def as_orders(self, plan: Plan) -> Array:
        own = zip(self.lines, self.slots, strict=True)
        rows = ([plan.get(needs, needs.overrides)[i] for i in slots] for needs, slots in own)
        return _padded(rows, self.most.shape[1], 0)

    def as_plan(self, orders: Array) -> Plan:
        plan = {}
        for needs, slots, counts in zip(self.lines, self.slots, orders.tolist(), strict=True):
            free = dict(zip(slots, counts, strict=False))
            plan[needs] = tuple(free.get(i, fixed) for i, fixed in enumerate(needs.overrides))
        return plan


def lay_out(piece: Piece) -> Board:
    lines = piece.lines
    periods = max(len(needs.line.demand) for needs in lines)
    indexes = [[i for _, same in sorted(n.free_slots.items()) for i in same] for n in lines]
    slots = [[n.line.slots[i] for i in own] for n, own in zip(lines, indexes, strict=True)]
    width = max(map(len, slots))
    most = ([n.most_in_slot(i) for i in own] for n, own in zip(lines, indexes, strict=True))
    return Board(
        lines=lines,
        slots=indexes,
        pallet=np.array([n.line.units_per_pallet for n in lines]),
        price=np.array([n.line.units_per_pallet * n.line.unit_cost for n in lines]),
        priority=np.array([n.line.priority for n in lines]),
        minimum=np.array([n.line.min_pallets for n in lines]),
        limit_of=_limit_rows(piece),
        arrives=_padded(([slot.arrives for slot in own] for own in slots), width, periods - 1),
        placed=_padded(([slot.placed for slot in own] for own in slots), width, periods - 1),
        most=_padded(most, width, 0),
        ceiling=_padded(([slot.max_stock for slot in own] for own in slots), width, inf),
        position=_padded((n.position for n in lines), periods, 0.0),
        committed=_padded((n.committed.stock for n in lines), periods, 0.0),
        target=_padded((n.line.target for n in lines), periods, 0.0),
        counts=np.array([[period in n.periods for period in range(periods)] for n in lines]),
        room=_padded([*map(_usable_room, piece.limits), []], periods, inf),
    )


def _limit_rows(piece: Piece) -> Array:
    kinds = {"truck": TRUCK, "budget": BUDGET, "capacity": CAPACITY}
    rows = {needs: [len(piece.limits)] * 3 for needs in piece.lines}
    for row, limit in enumerate(piece.limits):
        for needs in limit.members:
            rows[needs][kinds[limit.kind]] = row
    return np.array(list(rows.values()))


def _usable_room(limit: Limit) -> Sequence[float]:
    if limit.kind != "truck":
        return limit.room
    step = gcd(*(needs.line.units_per_pallet for needs in limit.members))
    return [room if room == inf else floor((room + NOISE) / step) * step for room in limit.room]


def _padded(rows: Iterable[Sequence[float]], width: int, filler: float) -> Array:
    return np.array([[*row, *[filler] * (width - len(row))] for row in rows], dtype=type(filler))
