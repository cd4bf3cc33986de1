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
from solvers.purchase.inputs.cover import demand_ahead
from solvers.purchase.inputs.list_columns import as_matrix
from solvers.purchase.inventory import Projection, multiples_covering, project
from solvers.purchase.problem import FREE, Flags, Integers, Rows
from solvers.purchase.supply.prices import PriceList, Quotes
from solvers.purchase.supply.schedule import Timetable
from solvers.purchase.supply.trucks import truck_limits
from solvers.purchase.uncertainty import Supply

STEERING_TABLES = ("open_orders", "overrides", "locations", "trucks")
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


class Outlook:
    """Its matrices have a row for each line and a column for each modelled period, in units."""

    def __init__(
        self, lines: pl.DataFrame, tables: Tables, settings: PurchaseSettings, day: date
    ) -> None:
        self.lines, self.options = lines, settings.purchase
        self.timetable = Timetable(lines, settings, day)
        self.periods, modelled = self.timetable.periods, self.timetable.modelled
        self.offers = self.timetable.offers
        self.offer_line = self.offers["line"].to_numpy().astype(np.int64)
        self.price_list = PriceList(self.offers, day)
        self.forecast = as_matrix(lines["demand"])
        self.demand = self.forecast[:, :modelled]

        self.open_days = self.periods.open_days[: self.forecast.shape[1]].astype(np.float64)
        all_days = np.full_like(self.open_days, self.periods.length)
        cover, most, life = lines.select("cover_days", "max_cover_days", "shelf_life_days")
        self.target = demand_ahead(self.forecast, self.open_days, cover.to_numpy(), modelled)
        self.curve_units = self.curve_costs = np.zeros((lines.height, 1))
        self.cover_ceiling = demand_ahead(self.forecast, self.open_days, most.to_numpy(), modelled)
        # The period of arrival uses up the first days of the shelf life.
        life_left = life.to_numpy() - self.periods.length
        self.life_ceiling = demand_ahead(self.forecast, all_days, life_left, modelled)
        self.sellable = lines["sellable_units"].to_numpy()
        self.ceiling = np.minimum(self.cover_ceiling, self.life_ceiling)
        self.ceiling = np.minimum(self.ceiling, self.sellable[:, None])

        numbered = lines.select(LINE).with_row_index("line")
        self.open_orders = tables["open_orders"].join(numbered, on=LINE, maintain_order="left")
        self._all_receipts = self._receipts(self.open_orders)
        self.receipts = self._all_receipts[:, :modelled]
        self.overrides = self._overrides(tables["overrides"], numbered)
        """Those from today on, with their `line`, `offer`, `period` and `size` in multiples."""
        self.capacity = dict(tables["locations"].select("location", "capacity_pallets").rows())
        self.trucks = truck_limits(lines, tables["trucks"], self.options)

    def weighed(self, costs: ExpectedCosts) -> Self:
        """Return this outlook with the curves and targets of "cost" or "service"."""
        weighed = copy(self)
        weighed.curve_units, weighed.curve_costs = costs.curve_units, costs.curve_costs
        weighed.target = costs.target
        return weighed

    def distribution(self) -> Forecast:
        rest = self.lines.select("correlation", "persistence", "whole")
        variance = as_matrix(self.lines["variance"])
        return Forecast(self.forecast, variance, *(column.to_numpy() for column in rest))

    def supply(self, rows: np.ndarray | slice = slice(None)) -> Supply:
        """Return what some lines have and can get, apart from their first order."""
        offer, minimum = self.first_offers
        return Supply(
            stock=self.lines["stock"].to_numpy()[rows],
            receipts=(self._all_receipts + self.fixed_arrivals)[rows],
            arrival=self.timetable.first_arrival[rows],
            next_arrival=self.timetable.next_arrival[rows],
            multiple=self.price_list.multiple[offer][rows],
            minimum=minimum[rows],
        )

    def project(self, arriving: Matrix) -> Projection:
        """Project the stock under the open orders and these further arrivals."""
        arriving = self.receipts + arriving[:, : self.demand.shape[1]]
        return project(self.lines["stock"].to_numpy(), arriving, self.demand)

    @property
    def lines_stand_alone(self) -> bool:
        """Say whether no line has terms in money or shares a truck, a depot's room or a budget."""
        sized = any(capacity is not None for capacity in self.capacity.values())
        shared = sized or self.trucks.height or self.options.budget is not None
        return not (shared or self.lines["priced"].any())

    @cached_property
    def on_trucks(self) -> Matrix:
        """Return the open orders that take room on a truck, which overdue ones do not."""
        return self._receipts(self.open_orders.filter(~pl.col("overdue")))[
            :, : self.demand.shape[1]
        ]

    @cached_property
    def chances(self) -> Chances:
        """Return the chances that arrive in their line's modelled periods, as slots are sorted."""
        timetable, span = self.timetable, self.periods.count + 1
        on_sale = ~self.lines["discontinued"].to_numpy()[self.offer_line[timetable.chance_offer]]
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

    @cached_property
    def fixed_arrivals(self) -> Matrix:
        """Return the units of overrides, in each period of the forecast."""
        units = np.zeros_like(self.forecast)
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

    def _receipts(self, orders: pl.DataFrame) -> Matrix:
        receipts = np.zeros_like(self.forecast)
        dates, which = np.unique(orders["due_date"].to_numpy(), return_inverse=True)
        period = np.array([self.period_of_receipt(due) for due in dates.tolist()], np.int64)[which]
        due = period < receipts.shape[1]
        np.add.at(
            receipts, (orders["line"].to_numpy()[due], period[due]), orders["units"].to_numpy()[due]
        )
        return receipts
