"""Purchase problems written line by line, as benchmarks and tests find easiest to read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Literal

import numpy as np

from solvers.purchase import problem as arrays


@dataclass(frozen=True)
class Slot:
    placed: int
    arrives: int
    fixed_pallets: int | None = None
    max_stock: float = inf
    supplier: str = ""
    prices: tuple[tuple[int, float], ...] = ()
    """From each number of pallets, the unit price. Without any, it is the line's `unit_cost`."""


@dataclass(frozen=True)
class Line:
    sku: str
    units_per_pallet: float
    stock: float
    demand: tuple[float, ...]
    receipts: tuple[float, ...]
    target: tuple[float, ...]
    slots: tuple[Slot, ...]
    """By supplier, and then in the order in which they are placed."""
    counted: range
    truck_group: str | None = None
    priority: float = 1.0
    min_pallets: int = 1
    unit_cost: float = 0.0
    order_costs: tuple[tuple[int, float], ...] = ()
    """The expected cost curve, in pallets."""
    weight: float = 0.0
    holding_cost: float = 1.0
    leftover: tuple[tuple[float, float], ...] = ()
    """Up to each number of units left, their worth. A line that has any is priced."""


@dataclass(frozen=True)
class Terms:
    min_value: float = 0.0
    order_cost: float = 0.0
    free_above: float = inf


@dataclass(frozen=True)
class Depot:
    location: str
    lines: tuple[Line, ...]
    trucks: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    """The units that each group's truck has room for in each period."""
    capacity_pallets: float | None = None
    max_weight: float | None = None
    min_fill: float = 0.0
    """Both are those of each of its trucks."""
    suppliers: Mapping[str, Terms] = field(default_factory=dict)


@dataclass(frozen=True)
class Business:
    depots: tuple[Depot, ...]
    budget: float | None = None
    target: Literal["cover", "service", "cost"] = "cover"

    def posed(self) -> arrays.PurchaseProblem:
        """Return the solver's problem, whose lines and slots are in the same order."""
        lines = [(depot, line) for depot in self.depots for line in depot.lines]
        terms = {(d.location, name): own for d in self.depots for name, own in d.suppliers.items()}
        offers = [
            (at, depot, line, supplier)
            for at, (depot, line) in enumerate(lines)
            for supplier in dict.fromkeys(slot.supplier for slot in line.slots) or [""]
        ]
        rows = {key: row for row, key in enumerate(terms)}
        periods = max((len(line.demand) for _, line in lines), default=1)
        resources, vehicles = self._resources([(d, line) for _, d, line, _ in offers], periods)
        return arrays.PurchaseProblem(
            _lines(lines, periods),
            arrays.Offers(
                np.array([at for at, *_ in offers], np.int64),
                np.array([line.units_per_pallet for _, _, line, _ in offers], float),
                np.array(
                    [rows.get((d.location, s), arrays.NO_TERMS) for _, d, _, s in offers], np.int64
                ),
            ),
            _slots([(line, supplier) for _, _, line, supplier in offers]),
            arrays.SupplierTerms(
                np.array([f"{name} for {location}" for location, name in terms], object),
                np.array([own.min_value for own in terms.values()], float),
                np.array([own.order_cost for own in terms.values()], float),
                np.array([own.free_above for own in terms.values()], float),
            ),
            tuple(resources),
            tuple(vehicles),
            self.target,
        )

    def pallets(self, plan: arrays.Plan) -> dict[tuple[str, str], tuple[int, ...]]:
        """Return a plan by location and SKU."""
        sizes = iter(plan.tolist())
        return {
            (depot.location, line.sku): tuple(next(sizes) for _ in line.slots)
            for depot in self.depots
            for line in depot.lines
        }

    def _resources(
        self, offers: Sequence[tuple[Depot, Line]], periods: int
    ) -> tuple[list[arrays.Resource], list[arrays.Vehicle]]:
        resources: list[arrays.Resource] = []
        vehicles, none = [], np.zeros(periods)
        by_depot: dict[str, dict[int, Line]] = {depot.location: {} for depot in self.depots}
        for at, (depot, line) in enumerate(offers):
            by_depot[depot.location][at] = line
        for depot in self.depots:
            here, place = by_depot[depot.location], depot.location
            for group, room in depot.trucks.items():
                own = np.array(
                    [at for at, line in here.items() if line.truck_group == group], np.int64
                )
                first, name = len(resources), f"the {group} truck"
                units = _padded([room], periods, 0.0)[0].clip(0)
                resources.append(
                    arrays.Resource(
                        name, place, "units", "arrivals", units, none, own, np.ones(len(own))
                    )
                )
                if depot.max_weight is not None:
                    use, most = np.array([here[at].weight for at in own]), none + depot.max_weight
                    resources.append(
                        arrays.Resource(name, place, "kg", "arrivals", most, none, own, use)
                    )
                if depot.min_fill:
                    vehicles.append(
                        arrays.Vehicle(tuple(range(first, len(resources))), depot.min_fill)
                    )
            if depot.capacity_pallets is not None:
                own, use = (
                    np.array(list(here), np.int64),
                    np.array([1 / each.units_per_pallet for each in here.values()]),
                )
                most = none + depot.capacity_pallets
                resources.append(
                    arrays.Resource(
                        "the depot", place, "pallets held", "stock", most, none, own, use
                    )
                )
        if self.budget is not None:
            own, most = np.arange(len(offers)), none + self.budget
            resources.append(
                arrays.Resource(
                    "the budget", None, "money", "spending", most, none, own, np.ones(len(own))
                )
            )
        return resources, vehicles


def _padded(
    rows: Sequence[Sequence[float]], width: int = 0, filler: float | None = None
) -> arrays.Floats:
    """Return a matrix in which short rows go on with the filler, or else with their last value."""
    width = width or max(map(len, rows), default=1)
    full = [[*row, *[row[-1] if filler is None else filler] * (width - len(row))] for row in rows]
    return np.array(full, float).reshape(len(rows), width)


def _lines(placed: Sequence[tuple[Depot, Line]], periods: int) -> arrays.Lines:
    lines = [line for _, line in placed]
    curves = [line.order_costs or ((0, 0.0),) for line in lines]
    blocks = [line.leftover or ((0.0, 0.0),) for line in lines]
    pallet = np.array([line.units_per_pallet for line in lines], float)
    return arrays.Lines(
        name=np.array([f"{line.sku} at {depot.location}" for depot, line in placed], object),
        stock=np.array([line.stock for line in lines], float),
        demand=_padded([line.demand for line in lines], periods, 0.0),
        receipts=_padded([line.receipts for line in lines], periods, 0.0),
        target=_padded([line.target for line in lines], periods, 0.0),
        start=np.array([line.counted.start for line in lines], np.int64),
        stop=np.array([line.counted.stop for line in lines], np.int64),
        priority=np.array([line.priority for line in lines], float),
        holding_cost=np.array([line.holding_cost for line in lines], float),
        priced=np.array([bool(line.leftover) for line in lines], bool),
        leftover_units=_padded([[units for units, _ in each] for each in blocks]),
        leftover_worth=_padded([[worth for _, worth in each] for each in blocks]),
        has_curve=np.array([bool(line.order_costs) for line in lines], bool),
        curve_units=_padded([[size for size, _ in each] for each in curves]) * pallet[:, None],
        curve_costs=_padded([[cost for _, cost in each] for each in curves]),
    )


def _slots(offers: Sequence[tuple[Line, str]]) -> arrays.Slots:
    rows = [
        (at, line, slot)
        for at, (line, supplier) in enumerate(offers)
        for slot in line.slots
        if slot.supplier == supplier
    ]
    breaks = [slot.prices or ((0, line.unit_cost),) for _, line, slot in rows]
    prices = _padded([[price for _, price in each] for each in breaks])
    fixed = [arrays.FREE if slot.fixed_pallets is None else slot.fixed_pallets for *_, slot in rows]
    return arrays.Slots(
        offer=np.array([at for at, *_ in rows], np.int64),
        placed=np.array([slot.placed for *_, slot in rows], np.int64),
        arrives=np.array([slot.arrives for *_, slot in rows], np.int64),
        fixed=np.array(fixed, np.int64),
        minimum=np.array([line.min_pallets for _, line, _ in rows], np.int64),
        max_stock=np.array([slot.max_stock for *_, slot in rows], float),
        break_sizes=_padded(
            [[size for size, _ in each] for each in breaks], filler=arrays.NEVER
        ).astype(np.int64),
        prices=prices,
        usual_cost=prices[:, 0] * np.array([bool(line.leftover) for _, line, _ in rows]),
        price_rise=np.zeros(len(rows)),
    )
