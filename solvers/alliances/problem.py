"""The alliances problem and its solution."""

from collections.abc import Mapping
from dataclasses import dataclass

from solvers.solution import Quality

LOT_TOLERANCE = 1e-9
"""A lot must pass `discount_from` by this share, so that rounding in a sum earns no discount."""


@dataclass(frozen=True)
class Line:
    """One member's yearly demand for one product. The demand is above 0."""

    member: str
    sku: str
    annual_demand: float
    order_cost: float
    holding_cost: float
    instalments: float = 0


@dataclass(frozen=True)
class Price:
    """A product's list price, its lowest price, and the lot above which the discount applies."""

    price: float
    min_price: float
    discount_from: float


@dataclass(frozen=True)
class AllianceProblem:
    """The members' lines and the supplier's terms, with `prices` by SKU.

    In the source, `order_cost` is O, `discount_per_unit` is e and `instalment_rate` is α.
    """

    lines: tuple[Line, ...]
    prices: Mapping[str, Price]
    order_cost: float
    discount_per_unit: float = 0
    instalment_rate: float = 0
    max_orders_per_year: int = 365


@dataclass(frozen=True)
class AllianceResult:
    """The best plan found, beside each member's plan on its own."""

    orders_per_year: tuple[int, ...]
    """Each line's frequency. Lines with the same frequency form an alliance."""
    orders_alone: tuple[int, ...]
    """Each line's frequency if its member bought on its own."""
    quality: Quality
    unproven_alone: tuple[str, ...] = ()
    """Members for whom time ran out before their plan alone was proven the best."""
