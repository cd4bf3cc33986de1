"""The purchase problem that an outlook poses."""

from collections import defaultdict
from collections.abc import Collection
from itertools import groupby
from math import ceil
from operator import itemgetter
from typing import Any

import polars as pl

from solvers.purchase.planning.outlook import Outlook
from solvers.purchase.problem import Depot, Line, PurchaseProblem, Slot


def pose_problem(outlook: Outlook, locations: Collection[str] | None = None) -> PurchaseProblem:
    """The problem of some locations; by default, of all."""
    fixed: dict[int, dict[int, int]] = defaultdict(lambda: defaultdict(int))
    for line, period, pallets in outlook.overrides.select("line", "period", "pallets").rows():
        fixed[line][period] += int(pallets)
    rows = outlook.terms().with_row_index("line")
    if locations is not None:
        rows = rows.filter(pl.col("location").is_in(list(locations)))
    depots = []
    for location, here in groupby(rows.iter_rows(named=True), itemgetter("location")):
        lines = tuple(_line(outlook, row, fixed.get(row["line"], {})) for row in here)
        trucks = {
            group: tuple((size - outlook.booked(location, group)).clip(0).tolist())
            for group, size in outlook.options.trucks_at(location).items()
        }
        depots.append(Depot(location, lines, trucks, outlook.capacity.get(location)))
    by_cover = outlook.options.target == "cover"
    return PurchaseProblem(tuple(depots), outlook.options.budget, by_expected_cost=not by_cover)


def _line(outlook: Outlook, row: dict[str, Any], fixed: dict[int, int]) -> Line:
    at, schedule = row["line"], outlook.timetable.schedules[row["line"]]
    ceiling = outlook.ceiling[at].tolist()
    slots = []
    for placed in sorted({*(() if row["discontinued"] else schedule.placed), *fixed}):
        arrives = outlook.timetable.arrival(placed, row["lead_time_days"])
        if arrives <= schedule.last:
            slots.append(Slot(placed, arrives, fixed.get(placed), ceiling[arrives]))
    return Line(
        sku=row["sku"],
        units_per_pallet=row["units_per_pallet"],
        stock=row["stock"],
        demand=tuple(outlook.demand[at].tolist()),
        receipts=tuple(outlook.receipts[at].tolist()),
        target=tuple(outlook.target[at].tolist()),
        slots=tuple(slots),
        counted=range(slots[0].arrives, schedule.last + 1) if slots else range(0),
        truck_group=row["truck_group"],
        priority=row["priority"],
        min_pallets=max(1, ceil((row["min_order_units"] or 0) / row["units_per_pallet"])),
        unit_cost=row["unit_cost"] or 0.0,
        order_costs=tuple(
            zip(row.get("order_pallets", ()), row.get("order_costs", ()), strict=True)
        ),
    )
