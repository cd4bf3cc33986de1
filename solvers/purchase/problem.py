"""The purchase problem and its result, as arrays. Periods are numbered from 0, the plan date.

A line is one SKU at one location. An offer is one source of a line. A slot is one chance to order
from an offer. A plan gives each slot a whole number of its offer's order multiple.
"""

import hashlib
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from solvers.solution import Quality

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Names = NDArray[np.object_]
Plan = Integers
"""The multiples ordered in each slot, overrides included."""

FREE = -1
"""In `Slots.fixed`, it marks a slot that the planner has not fixed."""
NO_TERMS = -1
"""In `Offers.terms`, it marks a source with no minimum order value and no order cost."""
NEVER = 10**15
"""In `Slots.break_sizes`, it pads the row of a slot that has fewer price breaks than others."""
NOISE = 1e-7
"""So few units can only be floating-point error."""


@dataclass(frozen=True)
class Rows:
    """Arrays that all have one row for each thing."""

    def take(self, rows: Integers | slice) -> Self:
        """Return only these rows."""
        return replace(self, **{f.name: getattr(self, f.name)[rows] for f in fields(self)})


@dataclass(frozen=True)
class Lines(Rows):
    """The lines. `demand`, `receipts` and `target` are in units, by line and period."""

    name: Names
    stock: Floats
    """On the morning of period 0, before receipts, and without what will expire unsold."""
    demand: Floats
    receipts: Floats
    """Open orders, which arrive before the period's demand."""
    target: Floats
    """The stock wanted at the end of each period."""
    start: Integers
    stop: Integers
    """Goals count from `start` to the period before `stop`. Every slot arrives in that span."""
    priority: Floats
    holding_cost: Floats
    """Of one unit for one period. It is 1 in a problem that has no terms in money."""
    priced: Flags
    """Whether the line has terms that make its purchases and its leftover stock count as money."""
    leftover_units: Floats
    leftover_worth: Floats
    """By line and block: the stock left at `stop`, up to each rising number of units, is worth
    this much a unit. The worth falls from block to block, and there is none past the last."""
    has_curve: Flags
    """Whether today's order is weighed by its expected cost, instead of by `target`."""
    curve_units: Floats
    curve_costs: Floats
    """By line and point: a convex, falling curve from no order to the best one, which repeats."""


@dataclass(frozen=True)
class Offers(Rows):
    """The sources of each line, sorted by line. Every line has at least one."""

    line: Integers
    multiple: Floats
    """Orders are whole multiples of this many units."""
    terms: Integers
    """Its row in the problem's `SupplierTerms`, or `NO_TERMS`."""


@dataclass(frozen=True)
class Slots(Rows):
    """The chances to order, sorted by offer and then by the period in which they are placed."""

    offer: Integers
    placed: Integers
    arrives: Integers
    fixed: Integers
    """The multiples of the planner's override, which stands whatever it passes, or `FREE`."""
    minimum: Integers
    """An order is none, or at least this many multiples."""
    max_stock: Floats
    """If anything is ordered here, the arrival period may end with at most this stock."""
    break_sizes: Integers
    prices: Floats
    """By slot and price break: from this many multiples, every unit of the order has this price.
    The first break is at 0."""
    usual_cost: Floats
    """What a unit costs here in orders of the economic size, with their order costs and holding."""
    price_rise: Floats
    """How much more a unit will cost in the offer's next order."""

    def price_at(self, sizes: Integers) -> Floats:
        """Return the unit price of an order of this many multiples in each slot."""
        reached = (self.break_sizes <= sizes[:, None]).sum(axis=1) - 1
        return np.asarray(self.prices[np.arange(len(sizes)), reached])


@dataclass(frozen=True)
class SupplierTerms(Rows):
    """What each supplier asks of the order of one location and period."""

    name: Names
    min_value: Floats
    order_cost: Floats
    free_above: Floats
    """From this value there is no order cost. It is infinite if there always is one."""


@dataclass(frozen=True)
class Resource:
    """Something that lines share: one measure of a truck, a budget, or a depot's room."""

    name: str
    location: str | None
    measure: str
    """What it is counted in. An offer uses at most one resource of each measure."""
    basis: Literal["arrivals", "spending", "stock"]
    """It is used by the units that arrive in a period, by the value of the orders placed in it, or
    by the units on hand after its arrivals."""
    capacity: Floats
    booked: Floats
    """By period: what it holds, and what open orders take of that."""
    offers: Integers
    use: Floats
    """For each of those offers, what one unit (or one unit of money) takes."""


@dataclass(frozen=True)
class Vehicle:
    """A truck that is either not sent, or filled to a share of at least one of its measures."""

    resources: tuple[int, ...]
    min_fill: float


@dataclass(frozen=True)
class PurchaseProblem:
    lines: Lines
    offers: Offers
    slots: Slots
    terms: SupplierTerms
    resources: tuple[Resource, ...] = ()
    vehicles: tuple[Vehicle, ...] = ()
    target: Literal["cover", "service", "cost"] = "cover"
    """Under "cost" the curves are money. Under "service" they come before any money."""

    @property
    def periods(self) -> int:
        return int(self.lines.demand.shape[1])

    @cached_property
    def slot_line(self) -> Integers:
        return self.offers.line[self.slots.offer]

    @cached_property
    def slot_multiple(self) -> Floats:
        return self.offers.multiple[self.slots.offer]

    @cached_property
    def slot_order(self) -> Integers:
        """Number each slot's order to a supplier: its terms times `periods`, plus its period."""
        terms = self.offers.terms[self.slots.offer]
        return np.where(terms == NO_TERMS, NO_TERMS, terms * self.periods + self.slots.placed)

    @cached_property
    def next_own_arrival(self) -> Integers:
        """Return when each slot's offer can next deliver after it, or else the line's `stop`."""
        cells = self.slots.offer * self.periods + self.slots.arrives
        free = np.append(np.unique(cells[self.slots.fixed == FREE]), np.iinfo(np.int64).max)
        offer, arrives = np.divmod(free[free.searchsorted(cells, "right")], self.periods)
        return np.where(offer == self.slots.offer, arrives, self.lines.stop[self.slot_line])

    @cached_property
    def overrides(self) -> Plan:
        """Return the plan that orders only what the planner has fixed."""
        return np.maximum(self.slots.fixed, 0)

    @cached_property
    def fingerprint(self) -> str:
        """Return a hash of all its figures. Problems that have the same one have the same plan."""
        digest = hashlib.sha256(repr((self.target, self.vehicles)).encode())
        for part in (self.lines, self.offers, self.slots, self.terms, *self.resources):
            for value in vars(part).values():
                if isinstance(value, np.ndarray) and value.dtype != object:
                    digest.update(repr(value.shape).encode() + value.tobytes())
        return digest.hexdigest()

    def values(self, plan: Plan) -> Floats:
        """Return what each slot's order costs, at the price that its size reaches."""
        return plan * self.slot_multiple * self.slots.price_at(plan)

    def part(self, chosen: Flags) -> "PurchaseProblem":
        """Return the problem of the chosen lines, as if the others used no resource."""
        kept = chosen[self.offers.line]
        line_number, offer_number = chosen.cumsum() - 1, kept.cumsum() - 1
        offers = self.offers.take(np.flatnonzero(kept))
        slots = self.slots.take(np.flatnonzero(kept[self.slots.offer]))
        resources: list[Resource] = []
        resource_number = {}
        for number, each in enumerate(self.resources):
            if (own := kept[each.offers]).any():
                resource_number[number] = len(resources)
                resources.append(
                    replace(each, offers=offer_number[each.offers[own]], use=each.use[own])
                )
        vehicles = (
            replace(each, resources=tuple(resource_number[number] for number in each.resources))
            for each in self.vehicles
            if each.resources[0] in resource_number
        )
        return replace(
            self,
            lines=self.lines.take(np.flatnonzero(chosen)),
            offers=replace(offers, line=line_number[offers.line]),
            slots=replace(slots, offer=offer_number[slots.offer]),
            resources=tuple(resources),
            vehicles=tuple(vehicles),
        )


@dataclass(frozen=True)
class PurchaseResult:
    plan: Plan
    quality: Quality
    """Under "cover" its objective is the weighted shortfall, and it is optimal when all three
    goals are proven. Otherwise its objective is the weighted expected cost of today's order."""
    weighted_lost: float
    money: float
    """The third goal: purchases, order costs and holding, less the worth of the stock left."""
    todays_cost: float = 0.0
    todays_excess: float = 0.0
    """Where today's order was chosen from cost curves: what it costs on them, and at most how much
    of that a better choice could save."""

    @property
    def todays_gap(self) -> float:
        """Return the largest share of its cost by which today's order may miss the best one."""
        return min(self.todays_excess / self.todays_cost, 1.0) if self.todays_cost else 0.0
