"""A flow network for OR-Tools, built from arrays of nodes and arcs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from ortools.graph.python.max_flow import SimpleMaxFlow
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from schemas.errors import SurtidoError
from solvers.clearance.arrays import Flags, Ints

_QUICK_WEIGHT = 100
_MOST_ROUNDS = 200


@dataclass(frozen=True, eq=False)
class Arcs:
    """An array of arcs, of which only those with room are in the network."""

    present: Flags
    numbers: slice

    def read(self, flows: Ints) -> Ints:
        units = np.zeros(self.present.shape, dtype=np.int64)
        units[self.present] = flows[self.numbers]
        return units


class Network:
    def __init__(self) -> None:
        self._node_count = self._arc_count = 0
        self._arcs: list[Ints] = []

    def nodes(self, *shape: int) -> Ints:
        first, self._node_count = self._node_count, self._node_count + int(np.prod(shape))
        return np.arange(first, self._node_count).reshape(shape)

    def connect(
        self,
        tail: ArrayLike,
        head: ArrayLike,
        room: ArrayLike,
        cost: ArrayLike = 0,
        tie: ArrayLike = 0,
    ) -> Arcs:
        """The arguments broadcast against each other. `tie` decides among equal costs."""
        columns = np.broadcast_arrays(tail, head, room, cost, tie)
        present = columns[2] > 0
        self._arcs.append(np.stack([column[present] for column in columns]))
        first, self._arc_count = self._arc_count, self._arc_count + int(present.sum())
        return Arcs(present, slice(first, self._arc_count))

    def most_through(self, sources: Ints, sinks: Ints, room: Ints) -> Ints:
        """In a maximum flow from the sources, what reaches each sink, within its room."""
        tail, head, capacity = np.concatenate(self._arcs, axis=1)[:3]
        start, end = self._node_count, self._node_count + 1
        solver = SimpleMaxFlow()
        solver.add_arcs_with_capacity(tail, head, capacity)
        solver.add_arcs_with_capacity(0 * sources + start, sources, 0 * sources + room.sum())
        last = solver.add_arcs_with_capacity(sinks, 0 * sinks + end, room)
        _require_optimum(solver.solve(start, end))
        return np.asarray(solver.flows(last), dtype=np.int64)

    def cheapest(self, nodes: Ints, supplies: Ints, safe_weight: int) -> Ints:
        """The flow on every arc that meets these supplies at least cost, and then least `tie`.

        No cycle's ties may add up to `safe_weight`. The solver takes longer the more a step of
        cost outweighs them, so a small weight is tried first, and kept if its cost is proven least.
        """
        tail, head, room, cost, tie = np.concatenate(self._arcs, axis=1)
        used = np.zeros(self._node_count, dtype=bool)
        used[tail] = used[head] = used[nodes] = True
        number = np.cumsum(used) - 1  # Nodes without arcs would slow it too.
        tail, head = number[tail], number[head]

        def solve(weight: int) -> Ints:
            solver = SimpleMinCostFlow()
            arcs = solver.add_arcs_with_capacity_and_unit_cost(
                tail, head, room, weight * cost + tie
            )
            solver.set_nodes_supplies(number[nodes], supplies)
            _require_optimum(solver.solve())
            return np.asarray(solver.flows(arcs), dtype=np.int64)

        if safe_weight > _QUICK_WEIGHT:
            flows = solve(_QUICK_WEIGHT)
            if _costs_least(tail, head, cost, flows < room, flows > 0):
                return flows
        return solve(safe_weight)


def _costs_least(tail: Ints, head: Ints, cost: Ints, may_rise: Flags, may_fall: Flags) -> bool:
    """Whether Bellman-Ford soon settles, which proves that no cycle of changes saves anything."""
    start = np.concatenate([tail[may_rise], head[may_fall]])
    end = np.concatenate([head[may_rise], tail[may_fall]])
    length = np.concatenate([cost[may_rise], -cost[may_fall]])
    distance = np.zeros(max(start.max(initial=0), end.max(initial=0)) + 1, dtype=np.int64)
    for _ in range(_MOST_ROUNDS):
        reached = distance[start] + length
        shorter = reached < distance[end]
        if not shorter.any():
            return True
        np.minimum.at(distance, end[shorter], reached[shorter])
    return False


def _require_optimum(status: SimpleMaxFlow.Status | SimpleMinCostFlow.Status) -> None:
    if status.name != "OPTIMAL":
        raise SurtidoError(
            f"The shipments to stores could not be computed ({status.name}). "
            "Look for huge quantities in the stock, and give the rates fewer decimals."
        )
