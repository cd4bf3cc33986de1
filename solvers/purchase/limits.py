"""The limits that lines share: trucks, depot capacity and the budget."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import Literal

from solvers.purchase.needs import Needs
from solvers.purchase.problem import PurchaseProblem
from solvers.purchase.projection import NOISE, Pallets, project

Kind = Literal["truck", "capacity", "budget"]
Plan = dict[Needs, Pallets]


@dataclass(frozen=True, eq=False)
class Limit:
    kind: Kind
    members: tuple[Needs, ...]
    room: tuple[float, ...]
    """What free orders may add in each period, once commitments have had their share."""

    def spare(self, plan: Mapping[Needs, Pallets]) -> list[float]:
        """The room that a plan leaves in each period, negative where it passes the limit."""
        spare = list(self.room)
        for needs in self.members:
            if plan[needs] != needs.overrides:
                for period, amount in enumerate(added_use(self.kind, needs, plan[needs])):
                    spare[period] -= amount
        return spare

    def allows(self, plan: Mapping[Needs, Pallets]) -> bool:
        return min(self.spare(plan)) >= -NOISE


def added_use(kind: Kind, needs: Needs, pallets: Pallets) -> list[float]:
    """What a line's free orders take of a limit in each period."""
    if kind == "capacity":
        pairs = zip(project(needs.line, pallets).available, needs.committed.available, strict=True)
        return [(now - before) / needs.line.units_per_pallet for now, before in pairs]
    return _order_use(kind, needs, [a - b for a, b in zip(pallets, needs.overrides, strict=True)])


def _order_use(kind: Kind, needs: Needs, pallets: Sequence[int]) -> list[float]:
    line = needs.line
    use = [0.0] * len(line.demand)
    for slot, count in zip(line.slots, pallets, strict=True):
        if kind == "truck":
            use[slot.arrives] += count * line.units_per_pallet
        else:
            use[slot.placed] += count * line.units_per_pallet * line.unit_cost
    return use


def find_limits(problem: PurchaseProblem, depots: Sequence[Sequence[Needs]]) -> list[Limit]:
    """`depots` holds the needs of each depot's lines, in the problem's order."""
    limits = []
    for depot, lines in zip(problem.depots, depots, strict=True):
        for group, truck in depot.trucks.items():
            carried = [needs for needs in lines if needs.line.truck_group == group]
            limits.append(_after_commitments("truck", carried, truck))
        if depot.capacity_pallets is not None:
            limits.append(_after_commitments("capacity", lines, depot.capacity_pallets))
    if problem.budget is not None:
        paid = [needs for lines in depots for needs in lines if needs.line.unit_cost]
        limits.append(_after_commitments("budget", paid, problem.budget))
    return [limit for limit in limits if limit.members and min(limit.room) < inf]


def _after_commitments(kind: Kind, lines: Sequence[Needs], most: float | Sequence[float]) -> Limit:
    periods = max((len(needs.line.demand) for needs in lines), default=0)
    room = list(most) if isinstance(most, Sequence) else [most] * periods
    for needs in lines:
        if kind == "capacity":
            use = [units / needs.line.units_per_pallet for units in needs.committed.available]
        else:
            use = _order_use(kind, needs, needs.overrides) if any(needs.overrides) else []
        for period, amount in enumerate(use):
            room[period] -= amount
    members = tuple(needs for needs in lines if needs.free_slots)
    return Limit(kind, members, tuple(max(amount, 0.0) for amount in room))
