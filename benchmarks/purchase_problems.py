"""Seeded purchase problems shaped like a drinks distributor's."""

from dataclasses import dataclass, replace
from random import Random

from benchmarks.purchase_by_line import Business, Depot, Line, Slot

TRUCKS = {"litre": 1300.0, "can": 2400.0}
PALLETS = {"litre": (40, 50, 60, 72), "can": (84, 100, 108, 120, 144)}
WEEK = (0.85, 0.85, 0.9, 1.0, 1.25, 1.3, 0.85)
COVER_DAYS = 5


@dataclass(frozen=True)
class Distributor:
    skus: int = 200
    depots: int = 5
    days: int = 7
    loads: tuple[float, ...] = (0.9,)
    """Mean daily demand as a share of the truck. Trucks take these in turn."""
    cover_in_stock: tuple[float, float] = (3.0, 7.0)
    """The range of days that the opening stock lasts, before a part pallet is added."""
    pallet: int | None = None
    """One size for every SKU, in place of mixed sizes."""
    budget: float | None = None
    """As a share of the cost of a day's demand."""
    capacity: float | None = None
    """As a share of the pallets in the opening stock."""
    seed: int = 1

    def problem(self) -> Business:
        depots = tuple(self._depot(number) for number in range(self.depots))
        daily_cost = sum(
            line.unit_cost * sum(line.demand) / self.days for one in depots for line in one.lines
        )
        return Business(depots, self.budget and self.budget * daily_cost)

    def _depot(self, number: int) -> Depot:
        random = Random(f"{self.seed} {number}")
        lines = []
        for position, (group, truck) in enumerate(TRUCKS.items()):
            load = self.loads[(len(TRUCKS) * number + position) % len(self.loads)]
            # A fifth of the SKUs make about two thirds of the volume.
            shares = [random.lognormvariate(0, 1.3) for _ in range(self.skus // len(TRUCKS))]
            per_share = load * truck / sum(shares)
            lines += [
                self._line(random, f"{group}-{rank}", group, share * per_share)
                for rank, share in enumerate(shares)
            ]
        held = sum(line.stock / line.units_per_pallet for line in lines)
        trucks = {group: (truck,) * self.days for group, truck in TRUCKS.items()}
        depot = Depot(f"depot-{number}", tuple(lines), trucks)
        return replace(depot, capacity_pallets=self.capacity and self.capacity * held)

    def _line(self, random: Random, sku: str, group: str, daily: float) -> Line:
        pallet = self.pallet or random.choice(PALLETS[group])
        demand = [daily * WEEK[day % 7] for day in range(self.days + COVER_DAYS)]
        stock = daily * random.uniform(*self.cover_in_stock) + pallet * random.uniform(0, 0.8)
        return Line(
            sku=sku,
            units_per_pallet=pallet,
            stock=float(round(stock)),
            demand=tuple(demand[: self.days]),
            receipts=(0.0,) * self.days,
            target=tuple(sum(demand[day + 1 : day + 1 + COVER_DAYS]) for day in range(self.days)),
            slots=tuple(Slot(day, day) for day in range(self.days)),
            counted=range(self.days),
            truck_group=group,
            unit_cost=round(random.uniform(6, 30), 2),
        )
