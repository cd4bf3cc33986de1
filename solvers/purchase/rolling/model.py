"""Today's choice in SCIP, for each group of rows that compete."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from pyscipopt import Model, quicksum
from scipy.sparse import csr_array, hstack
from scipy.sparse.csgraph import connected_components

from solvers.purchase.horizon.model import Term
from solvers.purchase.horizon.search import run_scip, share_time
from solvers.purchase.problem import Flags, Integers
from solvers.purchase.resources import TOLERANCE
from solvers.purchase.rolling.choice import Choice
from solvers.purchase.rolling.prices import Relaxation
from solvers.scip import money_unit, new_model

MOST_ROWS = 3000
"""SCIP takes the groups with the widest gaps first, until it has had this many rows."""
MOST_ROWS_TOGETHER = 600
SMALL_GROUP = 50
"""A group of up to this many rows is searched further, and to the optimum."""
NODES, SMALL_GROUP_NODES = 30, 1000
GAP = 1e-3


@dataclass(frozen=True)
class Chosen:
    sizes: Integers
    excess: float
    """At most this much of its cost could be saved by another choice."""


def choose_in_scip(
    choice: Choice, sizes: Integers, relaxed: Relaxation, deadline: float, *, every_group: bool
) -> Chosen:
    """Improve a valid choice wherever it is not already at the Lagrangian bound."""
    curves = choice.curves
    best = curves.size[curves.lowest(curves.cost)[1]]
    binding = (choice.use(np.maximum(best, sizes)) > choice.room) | (relaxed.prices > 0)
    binding |= _stands_in_the_way(choice, sizes)
    for truck in choice.minimum_loads:
        binding[truck.capacities] = True
    count, of_row, of_capacity, of_order = _groups(choice, binding)

    def by_group(group: Integers, amounts: np.ndarray) -> np.ndarray:
        return np.bincount(group, amounts, count).astype(np.float64)

    cost, charge = choice.costs(sizes)
    costs = by_group(of_row, cost) + by_group(of_order, charge)
    rents = relaxed.prices * np.where(relaxed.prices > 0, choice.room, 0)
    bounds = by_group(of_row, relaxed.row_costs) + by_group(of_order, relaxed.order_costs)
    excess = costs - bounds + by_group(of_capacity, rents)
    excess[excess <= 1e-11 * by_group(of_row, np.abs(cost)) + 1e-9 * np.abs(costs)] = 0

    members = np.bincount(of_row, minlength=count)
    groups = np.argsort(-excess, kind="stable")[: np.count_nonzero(excess)]
    if not every_group:
        groups = groups[members[groups] <= MOST_ROWS_TOGETHER]
        groups = groups[members[groups].cumsum() <= MOST_ROWS]
    for done, group in enumerate(groups.tolist()):
        rows = np.flatnonzero(of_row == group)
        model = _ChoiceModel(choice, rows, np.flatnonzero(binding & (of_capacity == group)))
        found, bound = model.search(
            costs[group], share_time(deadline, len(groups) - done), every_group
        )
        reached = costs[group]
        for own in found:
            trial = sizes.copy()
            trial[rows] = own
            cost, charge = choice.costs(trial)
            total, use = cost[rows].sum() + charge[of_order == group].sum(), choice.use(trial)
            fits = (use <= choice.room + TOLERANCE / 10).all() and not choice.underfilled(use)
            if total < reached and fits:
                sizes, reached = trial, total
                break
        doubt = reached - bound if reached - bound > model.tolerance else 0.0
        excess[group] = min(excess[group] - (costs[group] - reached), doubt)
    return Chosen(sizes, float(excess.clip(0).sum()))


def _stands_in_the_way(choice: Choice, sizes: Integers) -> Flags:
    """Mark the capacities that would be passed if every order with terms reached its thresholds."""
    thresholds = np.where(np.isfinite(choice.charges), choice.thresholds, 0).max(axis=1, initial=0)
    curves = choice.curves
    largest = curves.size[curves.starts[1:] - 1]
    most = np.maximum.reduceat(curves.value, curves.starts[:-1])
    share = (thresholds / np.maximum(choice.by_order(most), TOLERANCE)).clip(0, 1)
    topped = sizes + np.ceil(largest * np.append(share, 0)[choice.order]).astype(np.int64)
    return np.asarray(choice.use(np.minimum(topped, largest)) > choice.room)


def _groups(choice: Choice, binding: Flags) -> tuple[int, Integers, Integers, Integers]:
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

    def __init__(self, choice: Choice, rows: Integers, capacities: Integers) -> None:
        self.choice, self.rows = choice, rows
        self.scip: Model = new_model("order")
        self.size: dict[int, Term] = {}
        self.value: dict[int, Term] = {}
        self.costs: list[Term] = []
        curves = choice.curves
        lowest = [curves.cost[curves.starts[row] : curves.starts[row + 1]].min() for row in rows]
        self.lowest = float(sum(lowest))
        self.unit = money_unit(self.lowest)
        self.tolerance = 1e-5 * self.unit + 1e-9 * abs(self.lowest)
        for row in rows.tolist():
            self._follow_curve(row)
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
        for truck in choice.minimum_loads:
            if truck.capacities[0] in loads:
                filled = [scip.addVar(vtype="B") for _ in truck.loads]
                for capacity, least, on in zip(truck.capacities, truck.loads, filled, strict=True):
                    scip.addCons(loads[capacity] >= float(least) * on)
                self._only_if(choice.rows_using(truck.capacities).tolist(), quicksum(filled))

    def _only_if(self, rows: list[int], switch: Term) -> None:
        for row in rows:
            self.scip.addCons(self.size[row] <= self.size[row].getUbOriginal() * switch)
