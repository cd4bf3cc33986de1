"""The shelf problem and its solution. docs/shelf.md maps these names to the source's symbols."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from math import fsum

from solvers.solution import Quality

SUPPLY_TOLERANCE = 1e-9

Planogram = tuple[tuple[str, ...], ...]
"""The SKU in each cell: columns from the left, each from the bottom shelf up."""


@dataclass(frozen=True)
class Product:
    """A candidate for the shelf. The fields are the columns of `shelf_products`, with no blanks."""

    sku: str
    segment: str
    branch: tuple[str, ...]
    """The product's class: its value of each attribute of the shoppers' decision tree."""
    margin: float
    unit_cost: float
    base_demand: float
    units_per_facing: float
    space_elasticity: float
    retained_share: float
    service_level: float
    supply_level: float
    holding_rate: float
    min_facings: int
    max_facings: int
    must_list: bool = False

    @property
    def base_margin(self) -> float:
        """The margin earned in a day with one facing."""
        return self.margin * self.base_demand

    def own_demand(self, facings: float) -> float:
        """Return the units a day at this many facings, without lift or shelf bonus."""
        return float(self.base_demand * facings**self.space_elasticity) if facings else 0.0

    def backroom_units(self, facings: int) -> float:
        """Return the units kept in the backroom for this many facings."""
        return facings * self.units_per_facing * self.service_level

    def holding_cost(self, facings: int) -> float:
        """Return the daily cost of the backroom stock for this many facings."""
        return self.holding_rate * self.unit_cost * self.backroom_units(facings)

    def spare_supply(self, facings: int, lift: float = 0.0) -> float:
        """Return the units that the facings hold beyond `supply_level` times a day's demand.

        It is negative if restocking falls behind.
        """
        demand = self.own_demand(facings) + lift * self.base_demand
        return facings * self.units_per_facing - self.supply_level * demand + SUPPLY_TOLERANCE


@dataclass(frozen=True)
class ShelfProblem:
    """The candidates, and the shelf that they must fill completely."""

    products: tuple[Product, ...]
    columns: int
    shelf_bonus: tuple[float, ...]
    """The share of base demand that a facing adds on each shelf, from the bottom."""

    @property
    def shelves(self) -> int:
        """The height, in shelves."""
        return len(self.shelf_bonus)

    @property
    def cells(self) -> int:
        """The number of facings that the whole shelf holds."""
        return self.columns * self.shelves

    @cached_property
    def classes(self) -> dict[tuple[str, ...], list[Product]]:
        """The products of each class."""
        found = defaultdict(list)
        for product in self.products:
            found[product.branch].append(product)
        return dict(found)

    @cached_property
    def segments(self) -> dict[str, list[Product]]:
        """The products of each segment."""
        found = defaultdict(list)
        for product in self.products:
            found[product.segment].append(product)
        return dict(found)

    @cached_property
    def lift(self) -> dict[str, float]:
        """By SKU, the lift that the rest of its segment gets if it is delisted."""
        lifts = {}
        for products in self.segments.values():
            total = fsum(product.base_demand for product in products)
            for product in products:
                others = total - product.base_demand
                if others < total / 2:  # The subtraction would lose the others' digits.
                    others = fsum(p.base_demand for p in products if p is not product)
                passed_on = product.retained_share * product.base_demand
                lifts[product.sku] = passed_on / others if others > 0 else 0.0
        return lifts

    @cached_property
    def max_lift(self) -> dict[str, float]:
        """By SKU, the lift that it gets if all others of its segment that may be delisted are."""
        most = {}
        for products in self.segments.values():
            lifts = [0.0 if p.must_list else self.lift[p.sku] for p in products]
            for at, product in enumerate(products):
                most[product.sku] = sum(lifts[:at]) + sum(lifts[at + 1 :])
        return most

    def allowed_facings(self, product: Product) -> range:
        """Return the facings, within its limits, at which restocking covers a product's
        own demand.
        """
        most = min(product.max_facings, self.cells)
        choices = range(product.min_facings, most + 1)
        # Supply grows at least as fast as demand, so once it keeps up it stays ahead.
        least = next((n for n in choices if product.spare_supply(n) >= 0), most + 1)
        return range(least, most + 1)


@dataclass(frozen=True)
class ShelfResult:
    """A planogram, with its daily profit and the bound on it."""

    planogram: Planogram
    quality: Quality
