"""The purchase problem and its result. Periods are numbered from 0, the plan date."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf

from solvers.solution import Quality


@dataclass(frozen=True, slots=True)
class Slot:
    """A chance to order."""

    placed: int
    arrives: int
    fixed_pallets: int | None = None
    """The planner's override. It stands whatever limit it passes."""
    max_stock: float = inf
    """If anything is ordered here, the most stock that the arrival period may end with."""


@dataclass(frozen=True, slots=True)
class Line:
    """One SKU at one depot.

    `demand`, `receipts` and `target` have one value for each of the depot's periods. A line may
    stop counting before the last of them, but its stock still takes up room.
    """

    sku: str
    units_per_pallet: int
    stock: float
    """On the morning of period 0, before receipts."""
    demand: tuple[float, ...]
    receipts: tuple[float, ...]
    """Open orders, which arrive before the period's demand."""
    target: tuple[float, ...]
    """The stock wanted at the end of each period."""
    slots: tuple[Slot, ...]
    """In the order they are placed. Several may arrive together. Empty if it cannot be ordered."""
    counted: range
    """The periods whose lost sales, shortfall and stock count. Every slot arrives in them."""
    truck_group: str | None = None
    priority: float = 1.0
    min_pallets: int = 1
    unit_cost: float = 0.0
    order_costs: tuple[tuple[int, float], ...] = ()
    """Pallets in the first slot, if it is today's and free, with their expected cost: the points
    of a convex curve, from no order to the best one."""


@dataclass(frozen=True)
class Depot:
    location: str
    lines: tuple[Line, ...]
    trucks: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    """Units that each group's truck still has room for in each period, after open orders."""
    capacity_pallets: float | None = None
    """The most it holds after a period's arrivals and before its demand. Part pallets add up."""


@dataclass(frozen=True)
class PurchaseProblem:
    depots: tuple[Depot, ...]
    budget: float | None = None
    """The most that the orders placed in one period may cost, over all depots."""
    by_expected_cost: bool = False
    """Choose today's orders by their `order_costs`, and only the later ones by the three goals."""


@dataclass(frozen=True)
class PurchaseResult:
    pallets: Mapping[tuple[str, str], tuple[int, ...]]
    """For each (location, sku), the pallets ordered in each of its slots."""
    quality: Quality
    """Its objective is the weighted shortfall, and it is optimal when all three goals are proven;
    or it is that of today's weighted expected cost."""
    weighted_lost: float
    stock_held: float
