"""What a set of orders does to stock, trucks, depots and the budget."""

import numpy as np
import polars as pl

from solvers.demand.history import Matrix
from solvers.purchase.planning.outlook import Outlook
from solvers.purchase.problem import PurchaseProblem, PurchaseResult
from solvers.purchase.uncertainty import Risk, risk


def run_down(outlook: Outlook, arriving: Matrix) -> tuple[Matrix, Matrix]:
    """The stock at the end of each period, and the sales lost in it."""
    flow = outlook.receipts + arriving - outlook.demand
    balance = outlook.lines["stock"].to_numpy()[:, None] + flow.cumsum(axis=1)
    lost_so_far = np.maximum.accumulate((-balance).clip(0), axis=1)
    return balance + lost_so_far, np.diff(lost_so_far, axis=1, prepend=0.0)


class Effects:
    """Its matrices are shaped like the outlook's, and are in units."""

    def __init__(self, outlook: Outlook, problem: PurchaseProblem, result: PurchaseResult) -> None:
        self.outlook = outlook
        self.model_lines = [line for depot in problem.depots for line in depot.lines]
        places = outlook.lines["location"]
        self.placed, self.arriving, self.fixed_placed, self.fixed_arriving = (
            np.zeros_like(outlook.demand) for _ in range(4)
        )
        self.counted = np.zeros(outlook.demand.shape, dtype=bool)
        for at, (location, line) in enumerate(zip(places, self.model_lines, strict=True)):
            self.counted[at, line.counted.start : line.counted.stop] = True
            for slot, pallets in zip(line.slots, result.pallets[location, line.sku], strict=True):
                if units := pallets * line.units_per_pallet:
                    self.placed[at, slot.placed] += units
                    self.arriving[at, slot.arrives] += units
                    if slot.fixed_pallets is not None:
                        self.fixed_placed[at, slot.placed] += units
                        self.fixed_arriving[at, slot.arrives] += units
        self.stock, self.lost = run_down(outlook, self.arriving)
        self.shortfall = (outlook.target - self.stock).clip(0) * self.counted
        self.risk = self.chances_of_running_out(self.arriving)
        last = np.array([schedule.last for schedule in outlook.timetable.schedules])
        self.modelled = np.arange(outlook.demand.shape[1]) <= last[:, None]

    def chances_of_running_out(self, arriving: Matrix) -> Risk:
        """From each line's first arrival to the eve of the next, if these orders arrive."""
        supply = self.outlook.supply()
        first = (arriving - self.fixed_arriving).clip(0)[np.arange(len(arriving)), supply.arrival]
        pallets = np.round(first / supply.units_per_pallet).astype(np.int64)
        return risk(self.outlook.distribution(), supply, pallets)

    def trucks(self) -> pl.DataFrame:
        """Each truck's load in each period in which a planned order could be on it."""
        outlook, rows = self.outlook, []
        for location in outlook.lines["location"].unique(maintain_order=True):
            for group, size in sorted(outlook.options.trucks_at(location).items()):
                carried = outlook.carried_by(location, group)
                slots = [s for at in np.flatnonzero(carried) for s in self.model_lines[at].slots]
                today = {slot.arrives for slot in slots if slot.placed == 0}
                booked = outlook.booked(location, group)
                planned = self.arriving[carried].sum(axis=0)
                fixed = self.fixed_arriving[carried].sum(axis=0)
                rows += [
                    (
                        *(location, group, outlook.periods.first_day(period), period),
                        *(size, booked[period], fixed[period], planned[period], period in today),
                    )
                    for period in range(len(booked) if carried.any() else 0)
                ]
        names = {"location": pl.String, "truck_group": pl.String, "date": pl.Date}
        loads = dict.fromkeys(("capacity", "open_orders", "fixed", "planned"), pl.Float64)
        schema = {**names, "period": pl.Int64, **loads, "carries_today": pl.Boolean}
        return pl.DataFrame(rows, schema, orient="row")

    def pallets_held(self, arriving: Matrix) -> dict[str, np.ndarray]:
        """What each depot of limited size holds after each period's arrivals."""
        lines = self.outlook.lines
        stock, lost = run_down(self.outlook, arriving)
        pallets = (stock + self.outlook.demand - lost) / lines.select("units_per_pallet").to_numpy()
        return {
            location: pallets[(lines["location"] == location).to_numpy()].sum(axis=0)
            for location, capacity in self.outlook.capacity.items()
            if capacity is not None
        }

    def spending(self, placed: Matrix) -> np.ndarray:
        prices = self.outlook.lines["unit_cost"].fill_null(0).to_numpy()
        return np.asarray(np.einsum("l,lt->t", prices, placed))
