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
    """An array of arcs, of which only those with positive capacity are in the network."""

    present: Flags
    numbers: slice

    def read(self, flows: Ints) -> Ints:
        """Pick these arcs' flows out of all flows, in the shape in which they were added."""
        units = np.zeros(self.present.shape, dtype=np.int64)
        units[self.present] = flows[self.numbers]
        return units


class Network:
    """A directed graph with a capacity, a cost and a tie-breaking cost on each arc."""

    def __init__(self) -> None:
        self._node_count = self._arc_count = 0
        self._arcs: list[Ints] = []

    def nodes(self, *shape: int) -> Ints:
        """Add nodes, and return their numbers as an array of this shape."""
        first, self._node_count = self._node_count, self._node_count + int(np.prod(shape))
        return np.arange(first, self._node_count).reshape(shape)

    def connect(
        self,
        tail: ArrayLike,
        head: ArrayLike,
        capacity: ArrayLike,
        cost: ArrayLike = 0,
        tie_break: ArrayLike = 0,
    ) -> Arcs:
        """Add arcs. The arguments broadcast together, and `tie_break` decides among equal costs."""
        columns = np.broadcast_arrays(tail, head, capacity, cost, tie_break)
        present = columns[2] > 0
        self._arcs.append(np.stack([column[present] for column in columns]))
        first, self._arc_count = self._arc_count, self._arc_count + int(present.sum())
        return Arcs(present, slice(first, self._arc_count))

    def max_flow(self, sources: Ints, sinks: Ints, sink_capacity: Ints) -> Ints:
        """Return what reaches each sink in a maximum flow from the sources, up to its capacity."""
        tail, head, capacity = np.concatenate(self._arcs, axis=1)[:3]
        start, end = self._node_count, self._node_count + 1
        solver = SimpleMaxFlow()
        solver.add_arcs_with_capacity(tail, head, capacity)
        solver.add_arcs_with_capacity(
            0 * sources + start, sources, 0 * sources + sink_capacity.sum()
        )
        last = solver.add_arcs_with_capacity(sinks, 0 * sinks + end, sink_capacity)
        _require_optimum(solver.solve(start, end))
        return np.asarray(solver.flows(last), dtype=np.int64)

    def min_cost_flow(self, nodes: Ints, supplies: Ints, safe_weight: int) -> Ints:
        """Return the flow on every arc that meets the supplies at least cost, then least tie-break.

        `safe_weight` must exceed the sum of tie-breaks around any cycle. The solver is slower the
        more cost outweighs them, so a small weight is tried first, and kept if its cost is proven
        least.
        """
        tail, head, capacity, cost, tie_break = np.concatenate(self._arcs, axis=1)
        used = np.zeros(self._node_count, dtype=bool)
        used[tail] = used[head] = used[nodes] = True
        number = np.cumsum(used) - 1  # Nodes without arcs would slow it too.
        tail, head = number[tail], number[head]

        def solve(weight: int) -> Ints:
            solver = SimpleMinCostFlow()
            arcs = solver.add_arcs_with_capacity_and_unit_cost(
                tail, head, capacity, weight * cost + tie_break
            )
            solver.set_nodes_supplies(number[nodes], supplies)
            _require_optimum(solver.solve())
            return np.asarray(solver.flows(arcs), dtype=np.int64)

        if safe_weight > _QUICK_WEIGHT:
            flows = solve(_QUICK_WEIGHT)
            if _costs_least(tail, head, cost, flows < capacity, flows > 0):
                return flows
        return solve(safe_weight)


def _costs_least(tail: Ints, head: Ints, cost: Ints, may_rise: Flags, may_fall: Flags) -> bool:
    """Tell whether Bellman-Ford proves that the residual graph has no negative cycle."""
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
