"""A period's choice in SCIP, for each group of rows that compete."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from pyscipopt import Model, quicksum
from scipy.sparse import csr_array, hstack
from scipy.sparse.csgraph import connected_components

from solvers.purchase.horizon.cuts import name_total
from solvers.purchase.horizon.model import Term
from solvers.purchase.horizon.search import run_scip, share_time
from solvers.purchase.problem import Flags, Floats, Integers
from solvers.purchase.resources import TOLERANCE
from solvers.purchase.rolling.choice import Choice
from solvers.purchase.rolling.greedy import choose_greedily
from solvers.purchase.rolling.prices import Relaxation
from solvers.scip import money_unit, new_model

MOST_ROWS = 3000
"""SCIP is given this many rows for today's order, and as many again for all the later ones."""
MOST_ROWS_TOGETHER = 600
SMALL_GROUP = 50
"""A group of up to this many rows is searched further, and to the optimum."""
NODES, SMALL_GROUP_NODES = 100, 300
GAP = 1e-3
"""Larger groups stop at this gap, or after the smaller number of nodes."""


@dataclass(frozen=True)
class Chosen:
    sizes: Integers
    excess: float
    """At most this much of its cost could be saved by another choice."""
    rows_searched: int


def choose_in_scip(
    choice: Choice, sizes: Integers, relaxed: Relaxation, deadline: float, most_rows: int | None
) -> Chosen:
    """Improve a valid choice wherever it is not already at the Lagrangian bound.

    The groups with the widest gaps come first. Without `most_rows`, all are searched to a proof.
    """
    groups = _Groups(choice, sizes, relaxed, price_budgets=most_rows is not None)
    excess, members = groups.excess(sizes), np.bincount(groups.of_row, minlength=groups.count)
    chosen = np.argsort(-excess, kind="stable")[: np.count_nonzero(excess)]
    if most_rows is not None:
        chosen = chosen[members[chosen] <= MOST_ROWS_TOGETHER]
        if members[chosen].sum() > MOST_ROWS_TOGETHER:
            still_open = excess[chosen][::-1].cumsum()[::-1]
            chosen = chosen[still_open > GAP * choice.whole_cost(sizes)]
        chosen = chosen[members[chosen].cumsum() <= most_rows]
    best, costs = sizes, groups.costs(sizes)
    for done, group in enumerate(chosen.tolist()):
        until = share_time(deadline, len(chosen) - done)
        best = groups.search(group, best, costs[group], until, to_proof=most_rows is None)
    if groups.priced.any() and len(chosen):
        # Those groups may now spend more or less, so the others share out the rest anew.
        settled = np.where(np.isin(groups.of_row, chosen), best, -1)
        trials = [sizes]
        if (choice.use(settled.clip(0)) <= choice.room).all():
            trials.append(choose_greedily(choice, relaxed.prices, settled))
        best = min(trials, key=lambda trial: sum(each.sum() for each in choice.costs(trial)))
    unspent = relaxed.prices[groups.priced] @ (choice.room - choice.use(best))[groups.priced]
    return Chosen(best, float(groups.excess(best).sum() + unspent), int(members[chosen].sum()))


class _Groups:
    """The groups of rows that binding capacities and orders tie, each with a bound on its cost.

    A budget that ties more rows than SCIP can take is `priced`: the rows pay its price instead.
    """

    def __init__(
        self, choice: Choice, sizes: Integers, relaxed: Relaxation, *, price_budgets: bool
    ) -> None:
        self.choice, curves = choice, choice.curves
        best = curves.size[curves.lowest(curves.cost)[1]]
        binding = (choice.use(np.maximum(best, sizes)) > choice.room) | (relaxed.prices > 0)
        binding |= _stands_in_the_way(choice, sizes)
        for truck in choice.minimum_loads:
            binding[truck.capacities] = True
        spenders = np.bincount(choice.per_value.indices, minlength=len(binding))
        self.priced = binding & (spenders > MOST_ROWS_TOGETHER) & price_budgets
        self.binding = binding & ~self.priced
        self.money_price = choice.per_value @ (relaxed.prices * self.priced)
        self.count, self.of_row, self.of_capacity, self.of_order = _connect(choice, self.binding)
        rents = relaxed.prices * np.where((relaxed.prices > 0) & self.binding, choice.room, 0)
        self.bounds = self._add_up(self.of_row, relaxed.row_costs)
        self.bounds += self._add_up(self.of_order, relaxed.order_costs)
        self.bounds -= self._add_up(self.of_capacity, rents)

    def costs(self, sizes: Integers) -> Floats:
        """Return each group's cost, with what it pays for a priced budget."""
        cost, charge = self.choice.costs(sizes)
        cost = cost + self.money_price * self.choice.curves.read(sizes)[1]
        return self._add_up(self.of_row, cost) + self._add_up(self.of_order, charge)

    def excess(self, sizes: Integers) -> Floats:
        """Return how far each group is above its bound, by more than rounding error."""
        costs = self.costs(sizes)
        return np.where(costs - self.bounds > 1e-9 * np.abs(costs), costs - self.bounds, 0.0)

    def search(
        self, group: int, sizes: Integers, cost: float, deadline: float, *, to_proof: bool
    ) -> Integers:
        """Return the sizes with this group's improved if SCIP can, and raise its bound."""
        choice, rows = self.choice, np.flatnonzero(self.of_row == group)
        capacities = np.flatnonzero(self.binding & (self.of_capacity == group))
        model = _ChoiceModel(choice, rows, capacities, self.money_price)
        found, bound = model.search(cost, deadline, to_proof)
        for own in found:
            trial = sizes.copy()
            trial[rows] = own
            use = choice.use(trial)
            fits = ((use <= choice.room + TOLERANCE / 10) | self.priced).all()
            if (
                fits
                and (reached := self.costs(trial)[group]) < cost
                and not choice.underfilled(use)
            ):
                sizes, cost = trial, reached
                break
        self.bounds[group] = (
            cost if cost - bound <= model.tolerance else max(self.bounds[group], bound)
        )
        return sizes

    def _add_up(self, group: Integers, amounts: Floats) -> Floats:
        return np.bincount(group, amounts, self.count).astype(np.float64)


def _stands_in_the_way(choice: Choice, sizes: Integers) -> Flags:
    """Mark the capacities that would be passed if every order with terms reached its thresholds."""
    thresholds = np.where(np.isfinite(choice.charges), choice.thresholds, 0).max(axis=1, initial=0)
    curves = choice.curves
    largest = curves.size[curves.starts[1:] - 1]
    most = np.maximum.reduceat(curves.value, curves.starts[:-1])
    share = (thresholds / np.maximum(choice.by_order(most), TOLERANCE)).clip(0, 1)
    topped = sizes + np.ceil(largest * np.append(share, 0)[choice.order]).astype(np.int64)
    return np.asarray(choice.use(np.minimum(topped, largest)) > choice.room)


def _connect(choice: Choice, binding: Flags) -> tuple[int, Integers, Integers, Integers]:
    """Number the groups that binding capacities and orders tie: by row, capacity and order."""
    rows, capacities, orders = len(choice.order), len(choice.room), len(choice.charges)
    own = np.flatnonzero(choice.has_terms)
    in_order = csr_array((np.ones(len(own)), (own, choice.order[own])), (rows, orders))
    ties = hstack([(choice.per_multiple + choice.per_value) * binding, in_order], "csr")
    row, tie = ties.nonzero()
    links = csr_array((np.ones(len(row)), (row, rows + tie)), (rows + capacities + orders,) * 2)
    count, group = connected_components(links, directed=False)
    of_row, of_capacity, of_order = np.split(group.astype(np.int64), [rows, rows + capacities])
    return count, of_row, of_capacity, of_order


class _ChoiceModel:
    """Costs are counted from each row's lowest, so that the gap is one of what competition adds."""

    def __init__(
        self, choice: Choice, rows: Integers, capacities: Integers, money_price: Floats
    ) -> None:
        self.choice, self.rows = choice, rows
        self.scip: Model = new_model("order")
        self.size: dict[int, Term] = {}
        self.value: dict[int, Term] = {}
        self.costs: list[Term] = []
        curves = choice.curves
        spans = {row: slice(*curves.starts[row : row + 2]) for row in rows.tolist()}
        lowest = [
            (curves.cost[at] + money_price[row] * curves.value[at]).min()
            for row, at in spans.items()
        ]
        self.lowest = float(sum(lowest))
        self.unit = money_unit(self.lowest)
        self.tolerance = 1e-5 * self.unit + 1e-9 * abs(self.lowest)
        for row in rows.tolist():
            self._follow_curve(row)
            self.costs.append(float(money_price[row]) * self.value[row])
        self._meet_supplier_terms()
        self._keep_capacities(capacities)

    def search(self, cost: float, deadline: float, to_proof: bool) -> tuple[list[Integers], float]:
        """Return the best sizes found that cost less than `cost`, and a bound."""
        scip, small = self.scip, len(self.rows) <= SMALL_GROUP
        scip.setObjective((quicksum(self.costs) - self.lowest) / self.unit)
        scip.setObjlimit((cost - self.lowest - self.tolerance / 2) / self.unit)
        nodes = None if to_proof else SMALL_GROUP_NODES if small else NODES
        ending = run_scip(scip, deadline, nodes, 0.0 if small or to_proof else GAP)
        found = [
            np.array([round(solution[size]) for size in self.size.values()])
            for solution in scip.getSols()[:3]
        ]
        bound = cost if ending.status == "infeasible" else ending.bound * self.unit + self.lowest
        return found, bound

    def _follow_curve(self, row: int) -> None:
        """Cut the curve into convex stretches at one price, and choose one of them or no order."""
        curves, scip = self.choice.curves, self.scip
        span = slice(curves.starts[row], curves.starts[row + 1])
        size, cost, value = (y[span].tolist() for y in (curves.size, curves.cost, curves.value))
        stretches: list[list[int]] = [[0]]
        slope = -np.inf
        for point in range(1, len(size)):
            before, slope = slope, (cost[point] - cost[point - 1]) / (size[point] - size[point - 1])
            if point == 1:
                joins = curves.minimum[row] == 1
            else:
                price, last_price = value[point] / size[point], value[point - 1] / size[point - 1]
                joins = abs(price - last_price) <= 1e-9 * price
            if not joins:
                stretches.append([point])
                slope = -np.inf
            elif slope < before - 1e-7 * abs(before):
                stretches.append([point - 1, point])
            else:
                stretches[-1].append(point)
        stretches = [points for points in stretches if points != [0]]
        sizes, values, chosen = [], [], []
        for points in stretches:
            first = points[0]
            on = 1 if len(stretches) == 1 and first == 0 else scip.addVar(vtype="B")
            chosen.append(on)
            sizes.append(size[first] * on)
            values.append(value[first] * on)
            self.costs.append(cost[first] * on)
            parts = []
            for left, right in pairwise(points):
                width = size[right] - size[left]
                parts.append(scip.addVar(ub=width))
                values.append((value[right] - value[left]) / width * parts[-1])
                self.costs.append((cost[right] - cost[left]) / width * parts[-1])
                if not isinstance(on, int):
                    scip.addCons(parts[-1] <= width * on)
            sizes += parts
        if len(chosen) > 1:
            scip.addCons(quicksum(chosen) <= 1)
        self.size[row], self.value[row] = scip.addVar(vtype="I", ub=size[-1]), quicksum(values)
        scip.addCons(self.size[row] == quicksum(sizes))

    def _meet_supplier_terms(self) -> None:
        choice, scip = self.choice, self.scip
        for order in np.unique(choice.order[self.rows[choice.has_terms[self.rows]]]).tolist():
            rows = self.rows[choice.order[self.rows] == order].tolist()
            ways = np.flatnonzero(np.isfinite(choice.charges[order])).tolist()
            taken = {way: scip.addVar(vtype="B") for way in ways}
            scip.addCons(quicksum(taken.values()) <= 1)
            least = quicksum(float(choice.thresholds[order, way]) * on for way, on in taken.items())
            scip.addCons(quicksum(self.value[row] for row in rows) >= least)
            self._only_if(rows, quicksum(taken.values()))
            self.costs += [float(choice.charges[order, way]) * on for way, on in taken.items()]

    def _keep_capacities(self, capacities: Integers) -> None:
        choice, scip, loads = self.choice, self.scip, {}
        per_multiple = choice.per_multiple[self.rows][:, capacities].toarray()
        per_value = choice.per_value[self.rows][:, capacities].toarray()
        for column, capacity in enumerate(capacities.tolist()):
            loads[capacity] = quicksum(
                float(uses[at, column]) * terms[self.rows[at]]
                for uses, terms in ((per_multiple, self.size), (per_value, self.value))
                for at in np.flatnonzero(uses[:, column])
            )
            scip.addCons(loads[capacity] <= float(choice.room[capacity]))
            self._count_pallets_by_size(per_multiple[:, column], float(choice.room[capacity]))
        for truck in choice.minimum_loads:
            if truck.capacities[0] in loads:
                filled = [scip.addVar(vtype="B") for _ in truck.loads]
                for capacity, least, on in zip(truck.capacities, truck.loads, filled, strict=True):
                    scip.addCons(loads[capacity] >= float(least) * on)
                self._only_if(choice.rows_using(truck.capacities).tolist(), quicksum(filled))

    def _count_pallets_by_size(self, uses: Floats, room: float) -> None:
        """Where many rows share a few sizes, SCIP does better to branch on each size's total."""
        sizes = np.unique(uses[uses > 0]).tolist()
        if 0 < 2 * len(sizes) <= np.count_nonzero(uses):
            totals = [
                name_total(
                    self.scip, quicksum(self.size[row] for row in self.rows[uses == size]), 1
                )
                for size in sizes
            ]
            self.scip.addCons(quicksum(a * b for a, b in zip(sizes, totals, strict=True)) <= room)

    def _only_if(self, rows: list[int], switch: Term) -> None:
        for row in rows:
            self.scip.addCons(self.size[row] <= self.size[row].getUbOriginal() * switch)
