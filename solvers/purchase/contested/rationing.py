"""For a piece of very many lines: hand out each period's room where a delay would cost most.

Among so many, a single pallet hardly matters, so ranking does nearly as well as the relaxation.
"""

import numpy as np

from solvers.purchase.contested.board import BUDGET, TRUCK, Array, Board
from solvers.purchase.contested.loading import Loading
from solvers.purchase.contested.moves import SLACK
from solvers.purchase.projection import NOISE


def ration(board: Board, *, sold_out_first: bool = False) -> Array:
    """Orders that respect every limit.

    With `sold_out_first`, pallets that will be sold to the last unit come before any other.
    """
    turns = [(_SoldOutTurn, False)] if sold_out_first else []
    loading = Loading(board)
    # Lines compete for money when they order, and for other room when they arrive.
    has_budget = (board.limit_of[:, BUDGET] < len(board.room) - 1).any()
    when = board.placed if has_budget else board.arrives
    for period in np.unique(when[board.most > 0]).tolist():
        for kind, with_cover in (*turns, (_Turn, False), (_Turn, True)):
            turn = kind(loading, (when == period) & (board.most > 0), with_cover)
            turn.meet_needs()
            turn.buy_ahead()
    return loading.orders


class _Turn:
    """One slot of each line, filled so as to lose no sale or to reach the target too."""

    def __init__(self, loading: Loading, now: Array, with_cover: bool) -> None:
        board = self.board = loading.board
        self.loading, self.with_cover = loading, with_cover
        self.slot, self.can_order = now.argmax(axis=1), np.asarray(now.any(axis=1))
        self.arrives = board.arrives[board.everyone, self.slot]
        self.periods = np.arange(board.periods)
        self.before = self.periods < self.arrives[:, None]
        later = (board.arrives > self.arrives[:, None]) & (board.most > 0)
        self.next_arrival = np.where(later, board.arrives, board.periods).min(axis=1)

    def meet_needs(self) -> None:
        """Up to the next arrival. The last pallet may be hardly needed, so it is ranked apart."""
        board, lines = self.board, self.board.everyone[:, None]
        lacking = self._lacking(self.with_cover) * (self.periods < self.next_arrival[:, None])
        wanted = self._pallets(lacking).max(axis=1, keepdims=True)
        steps = np.hstack([wanted.clip(0, 1), *(wanted * n // 4 for n in (1, 2, 3)), wanted - 1])
        offers = self._allowed(np.sort(np.hstack([steps, wanted]), axis=1))
        counted = lacking if self.with_cover else lacking.max(axis=1, keepdims=True)
        saved = np.column_stack(
            [np.minimum(counted, units[:, None]).sum(1) for units in offers.T * board.pallet]
        )
        more = np.diff(offers, prepend=0)
        worth = np.where(more > 0, np.diff(saved, prepend=0) / more.clip(1), np.inf)
        worth = np.minimum.accumulate(worth, axis=1)
        worth *= (board.priority / self.loading.burden(self.slot, offers[:, -1]))[:, None]
        # Of equal offers, those that leave a line the furthest from its need come first.
        filled = offers / wanted.clip(1)
        lines = np.broadcast_to(lines, offers.shape)[more > 0]
        order = np.lexsort((filled[more > 0], -worth[more > 0].astype(np.float32)))
        self.loading.add(lines[order], self.slot[lines[order]], offers[more > 0][order])

    def buy_ahead(self) -> None:
        """Bring forward, the soonest needed first, what later trucks or budgets cannot take."""
        board, everyone = self.board, self.board.everyone
        for distance in range(1, board.most.shape[1] - self.slot[self.can_order].min()):
            due = self._due_later()
            source = np.minimum(self.slot + distance, due.shape[1] - 1)
            excess = {kind: self._excess(kind, due, source) for kind in (TRUCK, BUDGET)}
            helps = (excess[TRUCK] > SLACK) | (excess[BUDGET] > SLACK)
            if not (helps & self._has_room()).any():
                return
            enough = [excess[kind] / board.takes(kind)[0].clip(SLACK) for kind in excess]
            wanted = np.minimum(due.cumsum(axis=1)[everyone, source], np.ceil(np.max(enough, 0)))
            offers = self._allowed(wanted[:, None])[:, 0] * helps
            # A pallet that is soon all needed saves more cover than one that is hardly needed.
            saved = np.minimum(self._lacking(True), (offers * board.pallet)[:, None])
            worth = board.priority * saved.sum(axis=1) / offers.clip(1)
            worth /= self.loading.burden(self.slot, offers)
            lines = np.flatnonzero(offers)[np.argsort(-worth[offers > 0], kind="stable")]
            needed = np.zeros(len(lines), dtype=bool)
            for kind, amounts in excess.items():
                use = (offers * board.takes(kind)[0])[lines]
                needed |= _ahead_in_queue(board.limit_of[lines, kind], use) < amounts[lines] - SLACK
            lines = lines[needed]
            self.loading.add(lines, self.slot[lines], offers[lines])

    def _position(self) -> Array:
        """The stock in each period, with the sales lost from this arrival on still owed."""
        board = self.board
        arrived = board.by_period(board.arrives, self.loading.orders).cumsum(axis=1)
        position = board.position + board.pallet[:, None] * arrived
        return np.asarray(position - position.min(1, where=self.before, initial=0, keepdims=True))

    def _lacking(self, with_cover: bool) -> Array:
        lacking = self.board.target * with_cover - self._position()
        return np.asarray(lacking.clip(0) * (self.board.counts & ~self.before))

    def _pallets(self, units: Array) -> Array:
        return np.asarray(np.ceil((units - NOISE) / self.board.pallet[:, None]).clip(0), np.int64)

    def _allowed(self, more: Array) -> Array:
        """Columns of further pallets, raised to the minimum order and cut to the ceiling."""
        board, here = self.board, (self.board.everyone, self.slot)
        so_far = self.loading.orders[here]
        room = board.ceiling[here] - self._position()[board.everyone, self.arrives]
        most = np.minimum(np.floor((room + SLACK) / board.pallet), board.most[here] - so_far)
        least = (board.minimum - so_far).clip(1)
        allowed = (more > 0) & (self.can_order & (most >= least))[:, None]
        return np.asarray(more.clip(least[:, None], most[:, None]) * allowed, np.int64)

    def _due_later(self) -> Array:
        """The pallets that each later slot would order, just in time."""
        board = self.board
        so_far = np.maximum.accumulate(self._pallets(self._lacking(self.with_cover)), axis=1)
        later = (np.arange(board.most.shape[1]) > self.slot[:, None]) & (board.most > 0)
        later &= self.can_order[:, None]
        arrivals = np.where(later, board.arrives, board.periods)
        following = np.minimum.accumulate(arrivals[:, ::-1], axis=1)[:, ::-1]
        eve = np.pad(following[:, 1:], ((0, 0), (0, 1)), constant_values=board.periods) - 1
        needed = np.maximum.accumulate(np.take_along_axis(so_far, eve, axis=1) * later, axis=1)
        return np.diff(needed, prepend=0)

    def _excess(self, kind: int, due: Array, source: Array) -> Array:
        """How much of each line's limit must come forward, past every period up to its source."""
        board, limits = self.board, self.board.limit_of[:, kind]
        size, when = board.takes(kind)
        asked = self.loading.by_limit(limits, board.by_period(when, due * size[:, None]))
        usable = self.loading.by_limit(limits, board.by_period(when, board.most)) > 0
        over = asked - np.where(usable, self.loading.spare, 0)
        excess = np.zeros((len(asked), board.periods + 1))
        for period in reversed(range(board.periods)):
            excess[:, period] = (excess[:, period + 1] + over[:, period]).clip(0)
        first, last = (when[board.everyone, slots, None] for slots in (self.slot, source))
        between = (self.periods > first) & (self.periods <= last)
        least = excess[limits, :-1].min(axis=1, where=between, initial=np.inf)
        return np.where(between.any(axis=1) & (limits < len(asked) - 1), least, 0.0)

    def _has_room(self) -> Array:
        board, fits = self.board, self.can_order.copy()
        for kind in (TRUCK, BUDGET):
            size, when = board.takes(kind)
            spare = self.loading.spare[board.limit_of[:, kind], when[board.everyone, self.slot]]
            fits &= size <= spare + SLACK
        return np.asarray(fits)


class _SoldOutTurn(_Turn):
    """Where room is short for weeks, each unit left over at the end is a sale lost elsewhere."""

    def _pallets(self, units: Array) -> Array:
        in_all = self._lacking(False).max(axis=1, keepdims=True)
        full = ((in_all + NOISE) // self.board.pallet[:, None]).astype(np.int64)
        return np.asarray(np.minimum(super()._pallets(units), full))


def _ahead_in_queue(queues: Array, amounts: Array) -> Array:
    """For each amount, the sum of those before it in its own queue."""
    order = np.argsort(queues, kind="stable")
    before = amounts[order].cumsum() - amounts[order]
    ahead = np.empty(len(order))
    ahead[order] = before - before[queues[order].searchsorted(queues[order])]
    return ahead
