"""A quick, valid choice: the steps that gain most for the capacity they take come first."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from math import ceil, floor, inf

import numpy as np

from solvers.purchase.problem import NO_TERMS, Flags, Floats, Integers
from solvers.purchase.resources import TOLERANCE
from solvers.purchase.rolling.choice import Choice, MinimumLoad

_SLACK = TOLERANCE / 10


class Basket:
    """Sizes that grow one row at a time, and never pass a capacity or leave a threshold."""

    def __init__(self, choice: Choice, sizes: Integers) -> None:
        curves = choice.curves
        self.choice = choice
        self.sizes: list[int] = sizes.tolist()
        self.room: list[float] = (choice.room - choice.use(sizes)).tolist()
        values = curves.read(sizes)[1]
        self.values: list[float] = values.tolist()
        self.order_values: list[float] = [*choice.by_order(values).tolist(), 0.0]
        self.floors = [-inf] * len(self.order_values)
        """By order: the threshold that its value has reached. The last is that of `NO_TERMS`."""
        self.history: list[tuple[int, int]] = []
        """The rows that were changed, each with its size before."""
        self._order, self._minimum = choice.order.tolist(), curves.minimum.tolist()
        self._starts, self._size = curves.starts.tolist(), curves.size.tolist()
        self._cost, self._value = curves.cost.tolist(), curves.value.tolist()
        self._uses: dict[int, list[tuple[int, float, float]]] = {}

    def uses(self, row: int) -> list[tuple[int, float, float]]:
        """Return the row's capacities, with what a multiple and a unit of money take of each."""
        if row not in self._uses:
            self._uses[row] = []
            for matrix, share in (self.choice.per_multiple, 1), (self.choice.per_value, 0):
                span = slice(matrix.indptr[row], matrix.indptr[row + 1])
                pairs = zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True)
                self._uses[row] += [(at, use * share, use * (1 - share)) for at, use in pairs]
        return self._uses[row]

    def read(self, row: int, size: int) -> tuple[float, float]:
        """Return the cost and the value of a size."""
        right = bisect_left(self._size, size, self._starts[row], self._starts[row + 1])
        if self._size[right] == size:
            return self._cost[right], self._value[right]
        back = (self._size[right] - size) / (self._size[right] - self._size[right - 1])
        cost, value = self._cost[right], self._value[right]
        return (
            cost - back * (cost - self._cost[right - 1]),
            value - back * (value - self._value[right - 1]),
        )

    def largest_fitting(self, row: int, size: int) -> int:
        """Return the largest allowed size up to this one, or else the row's present size."""
        now, dearest = self.sizes[row], inf
        for capacity, per_multiple, per_value in self.uses(row):
            if per_value:
                dearest = min(
                    dearest, self.values[row] + (self.room[capacity] + _SLACK) / per_value
                )
            elif (size - now) * per_multiple > self.room[capacity]:
                size = now + floor((self.room[capacity] + _SLACK) / per_multiple)
        while size > now and size >= self._minimum[row]:
            value, order = self.read(row, size)[1], self._order[row]
            if value <= dearest:
                # A price break can lower an order's value as it grows.
                lowered = self.order_values[order] + value - self.values[row]
                return size if lowered >= self.floors[order] - _SLACK else now
            left = bisect_left(self._size, size, self._starts[row], self._starts[row + 1]) - 1
            per_multiple = (value - self._value[left]) / (size - self._size[left])
            fewer = ceil((value - dearest) / per_multiple) if per_multiple > 0 else size
            size = max(size - fewer, self._size[left])
        return now

    def smallest_worth(self, row: int, value: float, most: int) -> int:
        """Return the smallest larger size that has this value, or else `most`."""
        first = bisect_right(self._size, self.sizes[row], self._starts[row], self._starts[row + 1])
        for right in range(first, self._starts[row + 1]):
            if self._value[right] >= value - _SLACK and self._value[right] > self._value[right - 1]:
                width = self._size[right] - self._size[right - 1]
                per_multiple = (self._value[right] - self._value[right - 1]) / width
                spare = floor((self._value[right] - value + _SLACK) / per_multiple)
                return min(max(self._size[right] - min(spare, width - 1), self._minimum[row]), most)
        return most

    def smallest_loading(self, row: int, capacity: int, load: float, most: int) -> int:
        """Return the smallest size that adds this load to a capacity, or else `most`."""
        for at, per_multiple, per_value in self.uses(row):
            if at == capacity and per_value:
                return self.smallest_worth(row, self.values[row] + load / per_value, most)
            if at == capacity:
                size = self.sizes[row] + ceil((load - _SLACK) / per_multiple)
                return min(max(size, self._minimum[row]), most)
        return self.sizes[row]

    def grow(self, row: int, size: int) -> None:
        """Raise a row towards a size, as far as it fits."""
        if size > self.sizes[row] and (size := self.largest_fitting(row, size)) > self.sizes[row]:
            self.history.append((row, self.sizes[row]))
            self._resize(row, size)

    def improve(self, row: int, size: int) -> None:
        """Raise a row towards a size as far as it fits, if that lowers its cost."""
        if size > (now := self.sizes[row]):
            size = self.largest_fitting(row, size)
            if size > now and self.read(row, size)[0] < self.read(row, now)[0]:
                self.history.append((row, now))
                self._resize(row, size)

    def undo(self, kept: int) -> None:
        """Take back all but this many changes."""
        while len(self.history) > kept:
            self._resize(*self.history.pop())

    def _resize(self, row: int, size: int) -> None:
        more, value = size - self.sizes[row], self.read(row, size)[1]
        dearer = value - self.values[row]
        for capacity, per_multiple, per_value in self.uses(row):
            self.room[capacity] -= more * per_multiple + dearer * per_value
        self.order_values[self._order[row]] += dearer
        self.sizes[row], self.values[row] = size, value


def choose_greedily(choice: Choice, prices: Floats, settled: Integers | None = None) -> Integers:
    """Return sizes that keep every rule. A truck that cannot be filled well enough is not sent.

    `settled` gives the sizes of whole groups of rows that must stay as they are, and -1 for others.
    """
    settled = np.full(len(choice.order), -1) if settled is None else settled.copy()
    while True:
        greedy = _Greedy(choice, prices, settled)
        greedy.run()
        use = choice.room - np.array(greedy.basket.room)
        unsent = [truck for truck in choice.underfilled(use) if not greedy.fill_truck(truck)]
        if not unsent:
            return np.array(greedy.basket.sizes, np.int64)
        for truck in unsent:
            settled[choice.rows_using(truck.capacities)] = 0


class _Greedy:
    def __init__(self, choice: Choice, prices: Floats, settled: Integers) -> None:
        barred = settled >= 0
        self.choice, curves, steps = choice, choice.curves, choice.curves.steps
        self.per_multiple, self.per_value = choice.per_multiple @ prices, choice.per_value @ prices
        best = np.where(barred, settled, curves.size[curves.lowest(curves.cost)[1]])
        competes = choice.has_terms.copy()
        competes[choice.rows_using(np.flatnonzero(choice.use(best) > choice.room))] = True
        self.basket = Basket(choice, best * (barred | ~competes))
        self.allowed = ~barred[steps.row]
        self.rent = steps.width * self.per_multiple[steps.row]
        self.rent += steps.value.clip(0) * self.per_value[steps.row]
        """By step: what the capacity that it takes is worth."""
        self.gaining = self.allowed & competes[steps.row] & (steps.cost < 0)
        self.open = np.append(np.zeros(len(choice.charges), bool), True)
        """By order, and last for `NO_TERMS`: whether rows may be added to it freely."""
        self.rows, self.step_sizes = steps.row.tolist(), steps.size.tolist()

    def run(self) -> None:
        """Open the orders that pay at the prices, fill up, then try the rest on the room left."""
        choice, steps = self.choice, self.choice.curves.steps
        order = choice.order[steps.row]
        # Of steps that gain the same for their room, the wider ones are harder to fit in later.
        gain = (steps.cost / np.maximum(self.rent, 1e-12)).astype(np.float32)
        ranked = np.lexsort((-self.rent / steps.width, gain))
        ranked = ranked[self.gaining[ranked]]
        for rent in (self.rent, 0 * self.rent) if self.rent.any() else (self.rent,):
            self._open_orders(rent)
            # Minimum fills get their share of scarce money before the steps that gain least do.
            for truck in choice.minimum_loads if rent.any() else ():
                self.fill_truck(truck, rented=True)
            self._improve(ranked[self.open[order[ranked]]].tolist())

    def _improve(self, steps: Iterable[int]) -> None:
        for step in steps:
            self.basket.improve(self.rows[step], self.step_sizes[step])

    def _open_orders(self, rent: Floats) -> None:
        """Give each closed order the cheapest basket that reaches a threshold, if that pays."""
        choice, steps, basket = self.choice, self.choice.curves.steps, self.basket
        order, net = choice.order[steps.row], steps.cost + rent
        own = np.flatnonzero(self.allowed & ~self.open[order])
        own = own[np.lexsort((net[own] / np.maximum(steps.value[own], 1e-9), order[own]))]
        edges = order[own].searchsorted(np.arange(len(choice.charges) + 1))
        hope = np.bincount(order[own], net[own].clip(None, 0), len(choice.charges))
        hope = hope + choice.charges.min(axis=1)
        rented = bool(rent.any())
        for number in np.argsort(hope, kind="stable")[: np.count_nonzero(hope < 0)].tolist():
            if not len(ranked := own[edges[number] : edges[number + 1]]):
                continue
            paying, start = ranked[net[ranked] < 0].tolist(), len(basket.history)
            for threshold, charge in self._ways_to_open(number, ranked, net[ranked]):
                if self._reach(number, threshold, ranked):
                    reached = len(basket.history)
                    self._improve(paying)
                    if self._cost_since(start, rented) + charge < 0:
                        # Where room has a price, the steps past the threshold wait their turn.
                        basket.undo(reached if rented else len(basket.history))
                        self.open[number] = True
                        break
                basket.undo(start)
                basket.floors[number] = -inf

    def _ways_to_open(self, order: int, ranked: Integers, net: Floats) -> list[tuple[float, float]]:
        """Return the thresholds and charges that could pay if there were room, the best first."""
        choice, ways = self.choice, []
        value = np.append(0, choice.curves.steps.value[ranked].clip(0).cumsum())
        cost, gaining = np.append(0, net.cumsum()), np.count_nonzero(net < 0)
        budgets = [
            self.basket.room[at] / use
            for at, _, use in self.basket.uses(self.rows[ranked[0]])
            if use
        ]
        for threshold, charge in zip(
            choice.thresholds[order].tolist(), choice.charges[order].tolist(), strict=True
        ):
            least = (
                np.interp(threshold, value, cost) if threshold > value[gaining] else cost[gaining]
            )
            if least + charge < 0 and threshold <= min([value[-1], *budgets]) + _SLACK:
                ways.append((least + charge, threshold, charge))
        return [(threshold, charge) for _, threshold, charge in sorted(ways)]

    def _reach(self, order: int, threshold: float, ranked: Integers) -> bool:
        """Take these steps in turn until the order has this value, and say whether it does."""
        basket, steps = self.basket, self.choice.curves.steps
        whole = ranked[: steps.value[ranked].clip(0).cumsum().searchsorted(threshold)]
        # The steps that are needed whole are quicker to take row by row, if all of them fit.
        start, by_size = len(basket.history), np.sort(whole)
        for row, size in dict(
            zip(steps.row[by_size].tolist(), steps.size[by_size].tolist(), strict=True)
        ).items():
            basket.grow(row, size)
            if basket.sizes[row] < size or basket.order_values[order] > threshold:
                basket.undo(start)
                whole = whole[:0]
                break
        for step in ranked[len(whole) :].tolist():
            if (missing := threshold - basket.order_values[order]) <= _SLACK:
                break
            row, most = self.rows[step], self.step_sizes[step]
            if most > basket.sizes[row]:
                basket.grow(row, self._enough(row, basket.values[row] + missing, most))
        if reached := basket.order_values[order] >= threshold - _SLACK:
            basket.floors[order] = threshold
        return reached

    def _enough(self, row: int, value: float, most: int) -> int:
        """Return the cheaper of `most` and the smallest size of this value, unless `most` gains."""
        basket = self.basket
        size = basket.smallest_worth(row, value, most)
        if self.per_multiple[row] or self.per_value[row] or basket.read(row, most)[1] < value:
            return size
        return min(size, most, key=lambda each: basket.read(row, each)[0])

    def _cost_since(self, start: int, rented: bool) -> float:
        basket, cost = self.basket, 0.0
        for row, before in dict(reversed(basket.history[start:])).items():
            (now, value), (then, was) = (basket.read(row, n) for n in (basket.sizes[row], before))
            cost += now - then
            if rented:
                cost += (basket.sizes[row] - before) * self.per_multiple[row]
                cost += (value - was) * self.per_value[row]
        return cost

    def fill_truck(self, truck: MinimumLoad, *, rented: bool = False) -> bool:
        """Top a truck up to its minimum in the cheapest measure, if it is then worth sending."""
        choice, steps, basket = self.choice, self.choice.curves.steps, self.basket
        if (
            np.take(choice.room, truck.capacities) - [basket.room[at] for at in truck.capacities]
            >= truck.loads
        ).any():
            return True
        rows = choice.rows_using(truck.capacities)
        edges = steps.row.searchsorted([rows, rows + 1])
        own = np.concatenate([np.arange(first, stop) for first, stop in edges.T])
        own = own[self.allowed[own] & self.open[choice.order[steps.row[own]]]]
        now = sum(basket.read(row, basket.sizes[row])[0] for row in rows.tolist())
        start, trials = len(basket.history), []
        for capacity, load in zip(truck.capacities.tolist(), truck.loads.tolist(), strict=True):
            if self._load(capacity, load, own):
                trials.append((now + self._cost_since(start, rented), capacity, load))
            basket.undo(start)
        cost, capacity, load = min(trials, default=(0.0, 0, 0.0))
        return cost < 0 and self._load(capacity, load, own)

    def _load(self, capacity: int, load: float, own: Integers) -> bool:
        steps, basket = self.choice.curves.steps, self.basket
        uses = [
            sum(use for at, use, _ in basket.uses(row) if at == capacity)
            for row in steps.row[own].tolist()
        ]
        ratio = steps.cost[own] / np.maximum(steps.width[own] * uses, 1e-12)
        spare = self.choice.room[capacity] - load
        for step in own[np.argsort(ratio, kind="stable")].tolist():
            if (missing := basket.room[capacity] - spare) <= _SLACK:
                break
            row = self.rows[step]
            basket.grow(row, basket.smallest_loading(row, capacity, missing, self.step_sizes[step]))
        return bool(basket.room[capacity] - spare <= _SLACK)


def is_open(choice: Choice, sizes: Integers) -> Flags:
    """Mark the rows that can grow without opening an order to a supplier or sending a truck."""
    placed = (choice.by_order(sizes) > 0) | ((choice.thresholds <= 0) & (choice.charges <= 0)).any(
        axis=1
    )
    rows, use = (
        np.append(placed, True)[np.where(choice.has_terms, choice.order, NO_TERMS)],
        choice.use(sizes),
    )
    for truck in choice.minimum_loads:
        if not (use[truck.capacities] > TOLERANCE).any():
            rows[choice.rows_using(truck.capacities)] = False
    return rows
