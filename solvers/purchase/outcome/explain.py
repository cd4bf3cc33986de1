"""Say in plain words why each line is, or is not, ordered today."""

from dataclasses import dataclass
from datetime import timedelta
from math import isfinite

import numpy as np
import polars as pl

from schemas.errors import count
from solvers.purchase.inputs.cover import days_of_stock
from solvers.purchase.outcome.circumstances import circumstances
from solvers.purchase.outcome.judgement import would_not_sell
from solvers.purchase.outcome.todays_order import Addition, TodaysOrder
from solvers.purchase.problem import FREE, NO_TERMS, Resource
from solvers.purchase.resources import ResourceUse
from solvers.purchase.uncertainty import Risk

_NOISE = 1e-6
_FULL = {"pallets": " (pallet places)", "kg": " (weight)", "m3": " (volume)"}


@dataclass(frozen=True)
class Reason:
    text: str
    limit: str | None = None
    """What holds the order below what the line needs."""


class Explainer:
    """Rows are those of `TodaysOrder`."""

    def __init__(
        self, today: TodaysOrder, resources: ResourceUse, risk: Risk, unaided: Risk
    ) -> None:
        self.today, self.outlook, self.problem = today, today.outlook, today.problem
        self.risk, self.unaided, outlook = risk, unaided, today.outlook
        terms = ("cover_days", "max_cover_days", "shelf_life_days", "discontinued", "stocked")
        stock = outlook.availability.stock
        self.lines = outlook.lines.select(
            *terms, "supplied_by", "replaced_by", stock=stock
        ).to_dicts()
        self.days_of_stock = days_of_stock(stock, outlook.forecast, outlook.open_days)
        modelled = np.arange(self.problem.periods) <= outlook.timetable.last[:, None]
        self.on_order = outlook.ordered[:, : self.problem.periods].sum(axis=1, where=modelled)
        self.circumstances = circumstances(outlook)
        self.by_cover = outlook.options.target == "cover"
        self.left = today.path.stock - today.path.lost
        self.use = resources.booked + resources.of(today.plan)
        self.resources = resources
        self.used_by: list[list[tuple[int, float]]] = [[] for _ in outlook.offer_line]
        for number, each in enumerate(self.problem.resources):
            for offer, use in zip(each.offers.tolist(), each.use.tolist(), strict=True):
                self.used_by[offer].append((number, use))
        self.vehicles = {at: each for each in self.problem.vehicles for at in each.resources}
        fixed_today = outlook.overrides.filter(outlook.overrides["period"] == 0)
        self.notes = dict(fixed_today.select("offer", "note").rows())
        self.offers = outlook.offers.select(
            "supplier", "min_order_units", "pallet_units"
        ).to_dicts()
        self.has_rivals = np.bincount(outlook.offer_line) > 1
        is_shut = ~np.isin(np.arange(len(outlook.offer_line)), today.slots.offer)
        self.has_shut_offer = np.bincount(outlook.offer_line, is_shut) > 0

    def explain_no_chance(self, line: int) -> Reason:
        """Explain a line that cannot be ordered today."""
        terms, shut = self.lines[line], "not an ordering day"
        if terms["supplied_by"]:
            shut = f"supplied by {terms['supplied_by']}"
        elif terms["discontinued"]:
            shut = f"replaced by {terms['replaced_by']}" if terms["replaced_by"] else "discontinued"
        return Reason(f"{self._position(line)}; {shut}")

    def explain(self, row: int) -> Reason:
        today, line = self.today, self.today.line[row]
        offer, size, needed = today.slots.offer[row], today.size[row], today.needed[row]
        if today.slots.fixed[row] != FREE:
            note = self.notes.get(offer)
            return Reason(
                f"fixed by the planner{f' ({note})' if note else ''}; {self._position(line)}"
            )
        limit = self._limit(row) if size < needed else None
        why = self._lead_time(row) if needed else None
        if not self.by_cover and today.arrives_first[row]:
            why = self._chances(line, size)
        parts = [self._position(line), why, self._source(row), limit, self._addition(row)]
        return Reason("; ".join(filter(None, parts)), limit)

    def positions_of_receivers(self) -> pl.Series:
        """Say how each line stands that gets a transfer today. The others are null."""
        lines = self.outlook.transfers.filter(period=0)["line"].unique()
        positions = pl.Series([None] * len(self.lines), dtype=pl.String)
        return positions.scatter(
            lines, pl.Series([self._position(at) for at in lines], dtype=pl.String)
        )

    def _position(self, line: int) -> str:
        return "; ".join([self._stock(line), *self.circumstances.get(line, ())])

    def _stock(self, line: int) -> str:
        days, row = self.days_of_stock[line], self.lines[line]
        if not isfinite(days):
            return "no demand"
        stock = f"{count(days, 'day')} of stock" if row["stock"] else "no stock"
        coming = self.on_order[line]
        on_order = f", with {count(coming, 'unit')} on order" if coming else ""
        aim = f"{row['cover_days']:g}" if row["stock"] else count(row["cover_days"], "day")
        target = f" against a target of {aim}" if self.by_cover and row["stocked"] else ""
        return f"{stock}{target}{on_order}"

    def _chances(self, line: int, size: int) -> str | None:
        unaided = self.unaided.chance_of_running_out[line]
        if size:
            left = self.risk.chance_of_running_out[line]
            if f"{left:.0%}" == f"{unaided:.0%}":
                return f"{left:.0%} chance of running out, with or without the order"
            return f"the order cuts the chance of running out from {unaided:.0%} to {left:.0%}"
        return (
            f"{unaided:.0%} chance of running out" if isfinite(self.days_of_stock[line]) else None
        )

    def _lead_time(self, row: int) -> str | None:
        """Say why a line that looks well stocked is ordered all the same."""
        line = self.today.line[row]
        terms = self.lines[line]
        if self.days_of_stock[line] < terms["cover_days"] or not terms["stocked"]:
            return None
        following = self.outlook.periods.first_day(int(self.today.turn_stop[row]))
        return f"it would be below target by the end of {following - timedelta(1)}"

    def _source(self, row: int) -> str | None:
        today = self.today
        if not (today.size[row] and self.has_rivals[today.line[row]]):
            return None
        if today.is_cheapest[row]:
            among = " of those that take an order today" * int(self.has_shut_offer[today.line[row]])
            return f"from the supplier that costs least{among}"
        return "from a dearer supplier, for what cannot wait for a cheaper one"

    def _addition(self, row: int) -> str | None:
        """Say why the order is larger than the target asks."""
        today, terms = self.today, self.problem.terms
        own = self.problem.offers.terms[today.slots.offer[row]]
        match today.addition[row]:
            case None:
                least = today.slots.minimum[row] * today.multiple[row]
                stated = self.offers[today.slots.offer[row]]["min_order_units"] or 0
                stated = stated if stated > least - today.multiple[row] else least
                rounded = today.size[row] > today.enough[row]
                return (
                    f"rounded up to the minimum order of {count(stated, 'unit')}"
                    if rounded
                    else None
                )
            case Addition.PRICE_RISE:
                return f"bought ahead of a price rise of {_money(today.slots.price_rise[row])}"
            case Addition.PRICE_BREAK:
                return f"raised to reach the price of {_money(today.price[row])}"
            case Addition.MINIMUM_VALUE:
                return f"raised to reach the minimum order value of {_money(terms.min_value[own])}"
            case Addition.FREE_FREIGHT:
                return f"raised to reach free freight at {_money(terms.free_above[own])}"
            case Addition.ORDER_COST:
                return f"bought ahead, to spread the order cost of {_money(terms.order_cost[own])}"
            case Addition.MINIMUM_FILL:
                return "raised to fill the truck to its minimum"
            case Addition.MINIMUM_ORDER:
                return "bought ahead, to spare another minimum order"
            case Addition.CHEAPER_SUPPLIER:
                return "bought ahead, to spare a dearer order later"
        return "bought ahead, as later deliveries have no room for it"

    def _limit(self, row: int) -> str:
        """Say what stands in the way of the next multiple."""
        today, offer = self.today, self.today.slots.offer[row]
        more = 1 if today.size[row] else today.slots.minimum[row]
        units = more * today.multiple[row]
        pack = "pallet" if today.multiple[row] == self.offers[offer]["pallet_units"] else "pack"
        step = (
            "the minimum order" if more > 1 else f"{'another' if today.size[row] else 'one'} {pack}"
        )
        return (
            self._ceiling(row, step, units)
            or self._full_resource(row, step, units)
            or self._unreached_minimum(row)
            or self._unfilled_truck(row)
            or "the rest is left to a later order"
        )

    def _ceiling(self, row: int, step: str, units: float) -> str | None:
        outlook, line, period = self.outlook, self.today.line[row], self.today.slots.arrives[row]
        terms, left = self.lines[line], self.left[line, period] + units - _NOISE
        if left > outlook.life_ceiling[line, period]:
            return (
                f"{step} would outlast the shelf life of {count(terms['shelf_life_days'], 'day')}"
            )
        if left > outlook.cover_ceiling[line, period]:
            return f"{step} would pass the max_cover_days of {terms['max_cover_days']:g}"
        if left > outlook.sellable[line]:
            return would_not_sell(step, outlook.sellable[line], outlook.options)
        return None

    def _full_resource(self, row: int, step: str, units: float) -> str | None:
        """Name the first resource that has no room for these units."""
        today, arrives = self.today, self.today.slots.arrives[row]
        by_basis = {
            "arrivals": slice(arrives, arrives + 1),
            "spending": slice(1),
            "stock": slice(arrives, None),
        }
        for number, use in self.used_by[today.slots.offer[row]]:
            resource = self.problem.resources[number]
            periods = by_basis[resource.basis]
            more = units * use * (today.price[row] if resource.basis == "spending" else 1)
            if (
                more > 0
                and (self.use[number, periods] + more > resource.capacity[periods] + _NOISE).any()
            ):
                never = more > resource.capacity.max() + _NOISE and not today.size[row]
                return (
                    _too_small(resource, step)
                    if never and resource.capacity.any()
                    else _full(resource)
                )
        return None

    def _unreached_minimum(self, row: int) -> str | None:
        """Name the supplier's term that the order cannot meet or pay for, and what prevents it."""
        today, terms = self.today, self.problem.terms
        own = self.problem.offers.terms[today.slots.offer[row]]
        if own == NO_TERMS or today.adds_to_order[today.order[row]]:
            return None
        supplier, least = self.offers[today.slots.offer[row]]["supplier"], terms.min_value[own]
        missing = least - today.order_value[today.order[row]]
        minimum = f"the min_order_value of {_money(least)} at {supplier}"
        if missing > 0 and today.price[row]:
            units = missing / today.price[row]
            if today.reachable_value[today.order[row]] < missing:
                return self._ceiling(row, minimum, units) or f"{minimum} cannot be reached"
            if full := self._full_resource(row, minimum, units):
                return full if minimum in full else f"{full} before {minimum} is reached"
        if self.by_cover:
            return f"{minimum} is not reached" if missing > 0 else None
        term = (
            minimum
            if missing > 0
            else f"the order_cost of {_money(terms.order_cost[own])} at {supplier}"
        )
        return f"too little is needed yet to pay for {term}"

    def _unfilled_truck(self, row: int) -> str | None:
        for number, _ in self.used_by[self.today.slots.offer[row]]:
            if number in self.vehicles and not self.use[number, self.today.slots.arrives[row]]:
                name, fill = self.problem.resources[number].name, self.vehicles[number].min_fill
                too_much = self._fill_passes(row, number, fill)
                return too_much or f"{name} cannot be filled to its min_fill of {fill:.0%}"
        return None

    def _fill_passes(self, row: int, number: int, fill: float) -> str | None:
        """Name the ceiling or the resource that filling the truck with this line would pass."""
        resource, use = (
            self.problem.resources[number],
            dict(self.used_by[self.today.slots.offer[row]]),
        )
        if not use[number]:
            return None
        step = f"filling {resource.name} to its min_fill of {fill:.0%}"
        units = fill * resource.capacity[self.today.slots.arrives[row]] / use[number]
        return self._ceiling(row, step, units) or self._full_resource(row, step, units)


def _full(resource: Resource) -> str:
    state = "spent" if resource.basis == "spending" else "full"
    return f"{resource.name} is {state}{_FULL.get(resource.measure, '')}"


def _too_small(resource: Resource, step: str) -> str:
    unit = "" if resource.basis == "spending" else f" {resource.measure.removesuffix(' held')}"
    return f"{step} is more than {resource.name} allows ({_money(resource.capacity.max())}{unit})"


def _money(amount: float) -> str:
    return f"{amount:,.2f}".removesuffix(".00")
