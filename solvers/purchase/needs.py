"""What a line still needs once its stock, open orders and overrides are counted."""

from dataclasses import dataclass
from math import inf

from solvers.purchase.problem import Line
from solvers.purchase.projection import (
    Pallets,
    Projection,
    overrides_only,
    pallets_covering,
    pallets_within,
    project,
)


@dataclass(frozen=True, slots=True, eq=False)
class Needs:
    line: Line
    overrides: Pallets
    committed: Projection
    """Its stock if nothing more is ordered."""
    free_slots: dict[int, list[int]]
    """The slots without an override, by arrival period, earliest placed first."""
    periods: range
    """The counted periods from the first free arrival on: those that a plan can change."""
    position: list[float]
    """The committed stock at each period's end, less the sales lost in `periods` so far.

    A plan that loses none of those sales ends the period with this plus all it has brought in.
    """

    def to_reach_target(self, period: int) -> float:
        """The units that must have arrived by then to reach the target and lose no sale."""
        return self.line.target[period] - self.position[period]

    def most_in_all(self) -> int:
        """With more pallets than this, the last order could be cut or dropped at no cost."""
        units = max(map(self.to_reach_target, self.periods), default=0.0)
        pallets = pallets_covering(units, self.line)
        return pallets and pallets + self.line.min_pallets - 1

    def most_in_slot(self, index: int) -> int:
        """The largest order in a free slot that is both allowed and of any use."""
        line, slot, path = self.line, self.line.slots[index], self.committed
        before = path.available[slot.arrives] - line.demand[slot.arrives]
        units = max(map(self.to_reach_target, range(slot.arrives, self.periods.stop)))
        useful = pallets_covering(units + self.position[slot.arrives] - before, line)
        most = useful and max(useful, line.min_pallets)
        if slot.max_stock < inf:
            most = min(most, pallets_within(slot.max_stock - before, line))
        return most if most >= line.min_pallets else 0


def find_needs(line: Line) -> Needs:
    overrides = overrides_only(line)
    committed = project(line, overrides)
    free_slots: dict[int, list[int]] = {}
    for index, slot in enumerate(line.slots):
        if slot.fixed_pallets is None:
            free_slots.setdefault(slot.arrives, []).append(index)
    periods = range(min(free_slots, default=line.counted.stop), line.counted.stop)
    position, lost = committed.stock.copy(), 0.0
    for period in range(periods.start, len(position)):
        lost += committed.lost[period]
        position[period] -= lost
    return Needs(line, overrides, committed, free_slots, periods, position)
