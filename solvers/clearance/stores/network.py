"""A flow network for OR-Tools, built from arrays of nodes and arcs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from ortools.graph.python.max_flow import SimpleMaxFlow
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from schemas.errors import SurtidoError
from solvers.clearance.arrays import Flags, Ints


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
        self, tail: ArrayLike, head: ArrayLike, room: ArrayLike, cost: ArrayLike = 0
    ) -> Arcs:
        """The arguments broadcast against each other."""
        columns = np.broadcast_arrays(tail, head, room, cost)
        present = columns[2] > 0
        self._arcs.append(np.stack([column[present] for column in columns]))
        first, self._arc_count = self._arc_count, self._arc_count + int(present.sum())
        return Arcs(present, slice(first, self._arc_count))

    def most_through(self, sources: Ints, sinks: Ints, room: Ints) -> Ints:
        """In a maximum flow from the sources, what reaches each sink, within its room."""
        tail, head, capacity, _ = np.concatenate(self._arcs, axis=1)
        start, end = self._node_count, self._node_count + 1
        solver = SimpleMaxFlow()
        solver.add_arcs_with_capacity(tail, head, capacity)
        solver.add_arcs_with_capacity(0 * sources + start, sources, 0 * sources + room.sum())
        last = solver.add_arcs_with_capacity(sinks, 0 * sinks + end, room)
        _require_optimum(solver.solve(start, end))
        return np.asarray(solver.flows(last), dtype=np.int64)

    def cheapest(self, nodes: Ints, supplies: Ints) -> Ints:
        """The flow on every arc that meets these supplies at least cost."""
        solver = SimpleMinCostFlow()
        arcs = solver.add_arcs_with_capacity_and_unit_cost(*np.concatenate(self._arcs, axis=1))
        solver.set_nodes_supplies(nodes, supplies)
        _require_optimum(solver.solve())
        return np.asarray(solver.flows(arcs), dtype=np.int64)


def _require_optimum(status: SimpleMaxFlow.Status | SimpleMinCostFlow.Status) -> None:
    if status.name != "OPTIMAL":
        raise SurtidoError(
            f"The shipments to stores could not be computed ({status.name}). "
            "Look for huge quantities in the stock, and give the rates fewer decimals."
        )
