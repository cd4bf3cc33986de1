"""Everything known of the periods ahead."""

from copy import copy
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl

from schemas.purchase.settings import PurchaseSettings
from schemas.table import Tables
from solvers.demand.auto import Forecast
from solvers.demand.history import Matrix
from solvers.demand.observe import LINE
from solvers.purchase.assortment.successors import successors
from solvers.purchase.inputs.availability import availability
from solvers.purchase.inputs.cover import demand_ahead
from solvers.purchase.inputs.list_columns import as_matrix, dated_rows
from solvers.purchase.inventory import Projection, multiples_covering, project
from solvers.purchase.network.tree import TRANSFERS, origin_lines
from solvers.purchase.problem import FREE, Flags, Integers, Rows
from solvers.purchase.supply.prices import PriceList, Quotes
from solvers.purchase.supply.schedule import Timetable
from solvers.purchase.supply.trucks import truck_limits
from solvers.purchase.uncertainty import LeadTimes, Supply

STEERING_TABLES = ("open_orders", "overrides", "locations", "trucks", "products", "lanes")
"""The input tables that an outlook needs beside the estimated lines."""


@dataclass(frozen=True)
class Chances(Rows):
    """The chances to order, and the planner's overrides. The fields are those of `Slots`."""

    offer: Integers
    placed: Integers
    arrives: Integers
    fixed: Integers


@dataclass(frozen=True)
class ExpectedCosts:
    """What the targets "cost" and "service" make of each line. Every matrix is by line."""

    curve_units: Matrix
    curve_costs: Matrix
    """By point, as in `Lines`. They are 0 for a line that cannot choose an order today."""
    target: Matrix
    """By period: the stock to aim for."""
    later_target: Matrix
    """In one column: the stock that later orders are likely to leave."""


class Outlook:
    """Its matrices have a row for each line and a column for each modelled period, in units."""

    def __init__(
        self,
        lines: pl.DataFrame,
        tables: Tables,
        settings: PurchaseSettings,
        day: date,
        transfers: pl.DataFrame | None = None,
    ) -> None:
        """Without `transfers`, there are only those that the planner has fixed."""
        self.lines, self.options = lines, settings.purchase
        self.timetable = Timetable(lines, settings, day)
        self.periods = self.timetable.periods
        self.offers = self.timetable.offers
        self.offer_line = self.offers["line"].to_numpy().astype(np.int64)
        self.price_list = PriceList(self.offers, day)
        self.is_supplied = lines["supplied_by"].is_not_null().to_numpy()
        self.capacity = dict(tables["locations"].select("location", "capacity_pallets").rows())
        self.trucks = truck_limits(lines, tables["trucks"], self.options)
        self.lanes = tables["lanes"]
        self.shape = lines.height, int(lines["demand"].list.len()[0])
        """The lines, and the periods of the forecast."""
        self.open_days = self.periods.open_days[: self.shape[1]].astype(np.float64)

        numbered = lines.select(LINE).with_row_index("line")
        orders = tables["open_orders"].with_columns(
            pl.col("sku").replace(successors(tables["products"]))
        )
        self.open_orders = orders.join(numbered, on=LINE, maintain_order="left")
        self.ordered = self._receipts(self.open_orders)
        """The open orders, in each period of the forecast."""
        overrides = self._overrides(tables["overrides"], numbered)
        is_transfer = self.is_supplied[overrides["line"].to_numpy()]
        self.overrides = overrides.filter(~is_transfer)
        """Those from today on, with their `line`, `offer`, `period` and `size` in multiples."""
        self.transfer_overrides = overrides.filter(is_transfer)
        self.costs: ExpectedCosts | None = None
        self._take_transfers(self._fixed_transfers() if transfers is None else transfers)

    def _take_transfers(self, transfers: pl.DataFrame) -> None:
        """Set all that follows from the lines' demand and from these `TRANSFERS`."""
        lines, modelled = self.lines, self.timetable.modelled
        self.transfers, is_surplus = transfers, (transfers["kind"] == "surplus").to_numpy()
        self.shipments = self._transferred("origin", "period", ~is_surplus)
        """What each line sends to those that it supplies, in each period of the forecast."""
        self.moved_out = self._transferred("origin", "period", is_surplus)[:, 0].copy()
        """By line: the surplus that leaves this morning."""
        self.all_receipts = self.ordered + self._transferred("line", "arrives", True)
        self.availability = known = availability(
            lines,
            lines["stock"].to_numpy() - self.moved_out,
            as_matrix(lines["demand"]) + self.shipments,
            self.all_receipts,
            self.timetable.first_arrival,
            self.periods.length,
            self._transit_days(),
        )
        self.forecast = known.demand
        self.demand, self.receipts = known.demand[:, :modelled], known.receipts[:, :modelled]
        self._set_ceilings()
        self._set_targets()
        self.__dict__.pop("on_trucks", None)

    def _transit_days(self) -> Integers | None:
        """Return the days to the nearest store of each line that sells nothing itself, or 0."""
        lines = self.lines
        if not (self.is_supplied.any() and lines["lots"].count()):
            return None
        days, origin = np.full(lines.height, np.inf), origin_lines(lines)[self.is_supplied]
        np.minimum.at(days, origin, lines["transfer_days"].to_numpy()[self.is_supplied])
        sells = (lines["demand"].list.sum() > 0) | lines["booked"].is_not_null()
        return np.where(sells.to_numpy() | np.isinf(days), 0, days).astype(np.int64)

    def _set_ceilings(self) -> None:
        """No ceiling stands in the way of a min_stock, or of the packs that reach it."""
        lines, modelled = self.lines, self.timetable.modelled
        most, life = lines.select("max_cover_days", "shelf_life_days")
        self.cover_ceiling = demand_ahead(self.forecast, self.open_days, most.to_numpy(), modelled)
        # The period of arrival uses up the first days of the shelf life.
        life_left = life.to_numpy() - self.periods.length
        all_days = np.full_like(self.open_days, self.periods.length)
        self.life_ceiling = demand_ahead(self.forecast, all_days, life_left, modelled)
        main = self.offer_line.searchsorted(np.arange(lines.height))
        rounding = (self.price_list.minimum * self.price_list.multiple)[main] * (1 - 1e-6)
        orders, least = dated_rows(lines["booked"]), lines["min_stock"].to_numpy()
        promised = np.bincount(orders["line"], orders["units"], lines.height) + least
        self.sellable = lines["sellable_units"].to_numpy() + (promised + rounding) * (promised > 0)
        ceiling = np.minimum(self.cover_ceiling, self.life_ceiling)
        ceiling = np.maximum(ceiling, ((least + rounding) * (least > 0))[:, None])
        self.ceiling = np.minimum(ceiling, self.sellable[:, None])

    def _set_targets(self) -> None:
        if self.costs is None:
            self.target = self._cover_targets(slice(None), self.timetable.modelled)
            self.curve_units = self.curve_costs = np.zeros((self.lines.height, 1))
        else:
            self.target = self.costs.target
            self.curve_units, self.curve_costs = self.costs.curve_units, self.costs.curve_costs

    def with_transfers(self, transfers: pl.DataFrame, lines: pl.DataFrame | None = None) -> Self:
        """Return this outlook with other transfers, and perhaps another demand for its lines."""
        changed = copy(self)
        changed.lines = self.lines if lines is None else lines
        changed._take_transfers(transfers)
        return changed

    def with_stock(self, lines: pl.DataFrame, open_orders: pl.DataFrame) -> Self:
        """Return this outlook for the same lines with other stock, targets and open orders.

        The orders have their `line`. The calendars and prices are not worked out again.
        """
        changed = copy(self)
        changed.open_orders, changed.ordered = open_orders, self._receipts(open_orders)
        return changed.with_transfers(self.transfers, lines)

    def weighed(self, costs: ExpectedCosts) -> Self:
        """Return this outlook with the curves and targets of "cost" or "service"."""
        weighed = copy(self)
        weighed.costs = costs
        weighed._set_targets()
        return weighed

    def floor(self, rows: Integers | slice, periods: int) -> Matrix:
        """Return the least stock at the end of each period, whatever the target, or else -inf.

        It is 0 where a customer's order must be met. Units that will expire still fill a display.
        """
        known, least = self.availability, self.lines["min_stock"].to_numpy()[rows, None]
        floor = np.where(least > 0, (least - known.doomed[rows, :periods]).clip(0), -np.inf)
        floor = np.where(known.booked[rows, :periods] > 0, floor.clip(0), floor)
        # A centre sends only what it held that morning, even if its own orders come at once.
        at_once = (self.timetable.first_arrival == self.timetable.first_placed)[rows, None]
        tomorrow = self.shipments[rows, 1 : periods + 1] * at_once
        own = floor[:, : tomorrow.shape[1]]
        np.maximum(own, tomorrow, out=own, where=tomorrow > 0)
        return floor

    def long_targets(self, rows: Integers, *, exact: bool = False) -> Matrix:
        """Return some lines' targets for the whole forecast.

        Under "cost" and "service" they are the usual level, but if `exact`, today's turn has the
        stock that its best order leaves.
        """
        if self.costs is None:
            return self._cover_targets(rows, self.shape[1])
        targets = np.maximum(self.costs.later_target[rows], self.floor(rows, self.shape[1]))
        if exact:
            turn = np.arange(self.target.shape[1]) < self.timetable.next_arrival[rows, None]
            np.copyto(targets[:, : turn.shape[1]], self.target[rows], where=turn)
        return targets

    def _cover_targets(self, rows: Integers | slice, periods: int) -> Matrix:
        days = (self.lines["cover_days"] + self.lines["late_days"]) * self.lines["stocked"]
        cover = demand_ahead(self.forecast[rows], self.open_days, days.to_numpy()[rows], periods)
        return np.maximum(cover, self.floor(rows, periods))

    def distribution(self) -> Forecast:
        rest = self.lines.select("correlation", "persistence", "whole")
        variance = as_matrix(self.lines["variance"])
        return Forecast(self.forecast, variance, *(column.to_numpy() for column in rest))

    def supply(self, rows: np.ndarray | slice = slice(None)) -> Supply:
        """Return what some lines have and can get, apart from their first order."""
        (offer, minimum), known = self.first_offers, self.availability
        lead_times = self.lead_times(offer[rows])
        return Supply(
            stock=known.on_hand[rows],
            receipts=known.receipts[rows] + self.fixed_arrivals[rows],
            arrival=self.timetable.first_arrival[rows],
            next_arrival=self.timetable.next_arrival[rows],
            multiple=self.price_list.multiple[offer][rows],
            minimum=minimum[rows],
            lots=known.opening_lots.take(rows) if known.opening_lots.units.any() else None,
            lead_times=lead_times if lead_times.spread.any() else None,
        )

    def lead_times(self, offers: Integers) -> LeadTimes:
        mean, spread = (
            np.nan_to_num(self.offers[name].to_numpy()[offers]) / self.periods.length
            for name in ("lead_time_days", "lead_time_sd_days")
        )
        crossing = self.offers["orders_cross"].to_numpy()[offers]
        cycle = (self.timetable.next_arrival - self.timetable.first_arrival)[
            self.offer_line[offers]
        ]
        return LeadTimes(mean, spread, cycle, crossing, self.periods.length)

    def project(self, arriving: Matrix) -> Projection:
        """Project the stock under the open orders and these further arrivals."""
        arriving = self.receipts + arriving[:, : self.demand.shape[1]]
        return project(self.availability.stock, arriving, self.demand)

    @property
    def lines_stand_alone(self) -> bool:
        """Say whether no line has terms in money or shares a truck, a depot's room or a budget."""
        sized = any(capacity is not None for capacity in self.capacity.values())
        shared = sized or self.trucks.height or self.options.budget is not None
        return not (shared or self.lines["priced"].any())

    @cached_property
    def on_trucks(self) -> Matrix:
        """Return what takes room on a truck. Overdue orders do not, nor a surplus on its way."""
        orders = self.open_orders.filter(~pl.col("overdue"))
        by_truck = (
            orders["origin"].is_null().to_numpy() | self.is_supplied[orders["line"].to_numpy()]
        )
        drawn = self._transferred(
            "line", "arrives", (self.transfers["kind"] != "surplus").to_numpy()
        )
        units = self._receipts(orders.filter(by_truck)) + drawn
        return units[:, : self.demand.shape[1]]

    @cached_property
    def chances(self) -> Chances:
        """Return the chances that arrive in their line's modelled periods, as slots are sorted.

        A line that another location supplies has none.
        """
        timetable, span = self.timetable, self.periods.count + 1
        is_bought = ~self.lines["discontinued"].to_numpy() & ~self.is_supplied
        on_sale = is_bought[self.offer_line[timetable.chance_offer]]
        offer, period, size = (self.overrides[n].to_numpy() for n in ("offer", "period", "size"))
        own = (offer * span + period)[period < span]
        cells = np.union1d((timetable.chance_offer * span + timetable.chance_placed)[on_sale], own)
        fixed = np.full(len(cells), FREE)
        fixed[cells.searchsorted(own)] = 0
        np.add.at(fixed, cells.searchsorted(own), size[period < span])
        offer, placed = np.divmod(cells, span)
        arrives = timetable.arrival_days(offer, placed) // self.periods.length
        line = self.offer_line[offer]
        kept = arrives <= timetable.last[line]
        if self.options.target != "cover":
            # Today's expected cost already covers every period up to the next arrival.
            first = (arrives == timetable.first_arrival[line]) & (fixed == FREE)
            weighed = np.bincount(line[first & (placed == 0)], minlength=self.lines.height) > 0
            kept &= ~(first & (placed > 0) & weighed[line])
        return Chances(offer, placed, arrives, fixed).take(np.flatnonzero(kept))

    @cached_property
    def quotes(self) -> Quotes:
        """Return the minimum and the prices of each chance."""
        return self.price_list.quote(self.chances.offer, self.chances.placed * self.periods.length)

    @cached_property
    def first_chances(self) -> Integers:
        """Return each line's cheapest free chance of today that arrives first, or else -1."""
        chances, line = self.chances, self.offer_line[self.chances.offer]
        first = (chances.placed == 0) & (chances.arrives == self.timetable.first_arrival[line])
        first = np.flatnonzero(first & (chances.fixed == FREE))
        first = first[np.lexsort((self.quotes.prices[first, 0], line[first]))]
        found = np.full(self.lines.height, -1)
        found[line[first[::-1]]] = first[::-1]
        return found

    @cached_property
    def first_offers(self) -> tuple[Integers, Integers]:
        """Return the offer and minimum of each line's first chance, or else of its main offer."""
        offer = self.offer_line.searchsorted(np.arange(self.lines.height))
        minimum, chance = self.price_list.minimum[offer], self.first_chances[self.free_today]
        offer[self.free_today] = self.chances.offer[chance]
        minimum[self.free_today] = self.quotes.minimum[chance]
        return offer, minimum

    @property
    def free_today(self) -> Flags:
        """Mark the lines whose next delivery is ordered today, and not fixed by the planner."""
        return self.first_chances >= 0

    @property
    def draws_today(self) -> Flags:
        """Mark the supplied lines whose next transfer leaves today, and is not fixed."""
        draws = self.is_supplied & (self.timetable.first_placed == 0)
        draws[self.transfer_overrides.filter(period=0)["line"].to_numpy()] = False
        return np.asarray(draws)

    @cached_property
    def fixed_arrivals(self) -> Matrix:
        """Return the units of overrides, in each period of the forecast."""
        units = np.zeros(self.shape)
        offer, placed, size = (self.overrides[n].to_numpy() for n in ("offer", "period", "size"))
        arrives = self.timetable.arrival_days(offer, placed) // self.periods.length
        due = arrives < units.shape[1]
        amounts = size * self.price_list.multiple[offer]
        np.add.at(units, (self.offer_line[offer[due]], arrives[due]), amounts[due])
        return units

    def period_of_receipt(self, due: date) -> int:
        day = self.periods.next_open_day(max(0, (due - self.periods.start).days))
        return day // self.periods.length

    def _overrides(self, overrides: pl.DataFrame, numbered: pl.DataFrame) -> pl.DataFrame:
        """An override that names none of the line's suppliers fixes the whole line.

        The main supplier then brings it, and the others nothing. Part multiples round up.
        """
        numbers = dict.fromkeys(("line", "offer", "period", "size"), pl.Int64)
        if overrides.is_empty():
            return overrides.hstack(pl.DataFrame(schema=numbers | {"asked_units": pl.Float64}))
        period = (pl.col("date") - self.periods.start).dt.total_days() // self.periods.length
        rows = overrides.join(numbered, on=LINE, maintain_order="left").with_row_index("override")
        offers = self.offers.select("line", "pallet_units", "order_multiple", source="supplier")
        rows = rows.with_columns(period=period).filter(period >= 0)
        rows = rows.join(offers.with_row_index("offer"), on="line", maintain_order="left_right")
        named = (pl.col("supplier") == pl.col("source")).fill_null(False)
        rows = rows.filter(named | ~named.any().over("override"))
        asked = pl.coalesce(pl.col("pallets") * pl.col("pallet_units"), "units")
        rows = rows.with_columns(asked_units=asked * pl.col("override").is_first_distinct())
        size = multiples_covering(rows["asked_units"].to_numpy(), rows["order_multiple"].to_numpy())
        return rows.with_columns(size=size).with_columns(pl.col(*numbers).cast(pl.Int64))

    def _fixed_transfers(self) -> pl.DataFrame:
        fixed = self.transfer_overrides.filter(pl.col("period") < self.shape[1])
        if fixed.is_empty():
            return TRANSFERS.to_frame()
        offer, placed = fixed["offer"].to_numpy(), fixed["period"].to_numpy()
        fixed = fixed.with_columns(
            origin=origin_lines(self.lines)[fixed["line"].to_numpy()],
            arrives=self.timetable.arrival_days(offer, placed) // self.periods.length,
            units=pl.col("size") * pl.col("order_multiple"),
            kind=pl.lit("override"),
        )
        return fixed.select(*TRANSFERS).cast(TRANSFERS)

    def _transferred(self, line: str, period: str, chosen: Flags | bool) -> Matrix:
        """Add up some transfers by one of their two lines and one of their two periods."""
        row, column, units = (self.transfers[name].to_numpy() for name in (line, period, "units"))
        chosen = chosen & (column < self.shape[1])
        cells = row[chosen].astype(np.int64) * self.shape[1] + column[chosen]
        found = np.bincount(cells, units[chosen], self.shape[0] * self.shape[1])
        return found.astype(np.float64, copy=False).reshape(self.shape)

    def _receipts(self, orders: pl.DataFrame) -> Matrix:
        receipts = np.zeros(self.shape)
        dates, which = np.unique(orders["due_date"].to_numpy(), return_inverse=True)
        period = np.array([self.period_of_receipt(due) for due in dates.tolist()], np.int64)[which]
        due = period < receipts.shape[1]
        np.add.at(
            receipts, (orders["line"].to_numpy()[due], period[due]), orders["units"].to_numpy()[due]
        )
        return receipts
