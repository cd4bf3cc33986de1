"""Everything known of the periods ahead."""

from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from schemas.purchase.settings import PurchaseSettings
from schemas.table import Tables
from solvers.demand.auto import Forecast
from solvers.demand.history import Matrix
from solvers.demand.observe import LINE
from solvers.purchase.planning.cover import demand_ahead
from solvers.purchase.planning.lists import as_matrix
from solvers.purchase.planning.schedule import Timetable
from solvers.purchase.uncertainty import Supply

STEERING_TABLES = ("open_orders", "overrides", "locations")
"""The input tables that an outlook needs beside the estimated lines."""


class Outlook:
    """Its matrices have a row for each line and a column for each modelled period."""

    def __init__(
        self, lines: pl.DataFrame, tables: Tables, settings: PurchaseSettings, day: date
    ) -> None:
        self.lines, self.options = lines, settings.purchase
        self.timetable = Timetable(lines, settings, day)
        self.periods, modelled = self.timetable.periods, self.timetable.modelled
        self.forecast = as_matrix(lines["demand"])
        self.demand = self.forecast[:, :modelled]

        self.open_days = self.periods.open_days[: self.forecast.shape[1]].astype(np.float64)
        all_days = np.full_like(self.open_days, self.periods.length)
        cover, most, life = lines.select("cover_days", "max_cover_days", "shelf_life_days")
        if "target" in lines.columns:
            self.target = as_matrix(lines["target"])
        else:
            self.target = demand_ahead(self.forecast, self.open_days, cover.to_numpy(), modelled)
        self.cover_ceiling = demand_ahead(self.forecast, self.open_days, most.to_numpy(), modelled)
        # The period of arrival uses up the first days of the shelf life.
        life_left = life.to_numpy() - self.periods.length
        self.life_ceiling = demand_ahead(self.forecast, all_days, life_left, modelled)
        self.sellable = lines["sellable_units"].to_numpy()
        self.ceiling = np.minimum(self.cover_ceiling, self.life_ceiling)
        self.ceiling = np.minimum(self.ceiling, self._sell_through_ceiling()[:, None])

        numbered = lines.select(LINE).with_row_index("line")
        self.open_orders = tables["open_orders"].join(numbered, on=LINE, maintain_order="left")
        self._all_receipts = self._receipts(self.open_orders)
        self.receipts = self._all_receipts[:, :modelled]
        self.on_trucks = self._receipts(self.open_orders.filter(~pl.col("overdue")))[:, :modelled]
        period = (pl.col("date") - day).dt.total_days() // self.periods.length
        self.overrides = (
            tables["overrides"]
            .join(numbered, on=LINE, maintain_order="left")
            .with_columns(period=period)
            .filter(period >= 0)
        )
        self.capacity = dict(tables["locations"].select("location", "capacity_pallets").rows())

    def terms(self) -> pl.DataFrame:
        """The lines without their periods."""
        return self.lines.drop("demand", "variance", "sales", "target", strict=False)

    def distribution(self) -> Forecast:
        rest = self.lines.select("correlation", "persistence", "whole")
        variance = as_matrix(self.lines["variance"])
        return Forecast(self.forecast, variance, *(column.to_numpy() for column in rest))

    def supply(self, rows: np.ndarray | slice = slice(None)) -> Supply:
        """What some lines have and can get, apart from their first order."""
        pallet = self.lines["units_per_pallet"].to_numpy()
        least = np.ceil(self.lines["min_order_units"].fill_null(0).to_numpy() / pallet).clip(1)
        arrivals = np.array([(s.arrival, s.next_arrival) for s in self.timetable.schedules])
        return Supply(
            stock=self.lines["stock"].to_numpy()[rows],
            receipts=(self._all_receipts + self.fixed_arrivals)[rows],
            arrival=arrivals[rows, 0],
            next_arrival=arrivals[rows, 1],
            units_per_pallet=pallet[rows],
            min_pallets=least.astype(np.int64)[rows],
        )

    @property
    def has_shared_limits(self) -> bool:
        sized = any(capacity is not None for capacity in self.capacity.values())
        return sized or bool(self.options.trucks) or self.options.budget is not None

    @cached_property
    def free_today(self) -> np.ndarray:
        """The lines that can be ordered today, and that the planner has not fixed."""
        free = np.array([each.placed[0] == 0 for each in self.timetable.schedules])
        free &= ~self.lines["discontinued"].to_numpy()
        free[self.overrides.filter(pl.col("period") == 0)["line"].to_numpy()] = False
        return free

    @cached_property
    def fixed_arrivals(self) -> Matrix:
        """The units of overrides, in each period of the forecast."""
        units = np.zeros_like(self.forecast)
        for line, placed, pallets in self.overrides.select("line", "period", "pallets").iter_rows():
            arrives = self.timetable.arrival(placed, self.lines["lead_time_days"][line])
            if arrives < units.shape[1]:
                units[line, arrives] += pallets * self.lines["units_per_pallet"][line]
        return units

    def carried_by(self, location: str, group: str) -> np.ndarray:
        on_truck = (self.lines["location"] == location) & (self.lines["truck_group"] == group)
        return on_truck.fill_null(False).to_numpy()

    def booked(self, location: str, group: str) -> np.ndarray:
        """The units of open orders on a truck in each period."""
        units: np.ndarray = self.on_trucks[self.carried_by(location, group)].sum(axis=0)
        return units

    def period_of_receipt(self, due: date) -> int:
        day = self.periods.next_open_day(max(0, (due - self.periods.start).days))
        return day // self.periods.length

    def _sell_through_ceiling(self) -> np.ndarray:
        """Each line's sellable units, or no limit where no order could come near them."""
        lot = self.lines.select(pl.sum_horizontal("units_per_pallet", "min_order_units"))
        spread = np.sqrt(as_matrix(self.lines["variance"]).sum(axis=1))
        most_wanted = self.forecast.sum(axis=1) + 10 * spread + lot.to_series().to_numpy()
        return np.where(self.sellable > 2 * most_wanted, np.inf, self.sellable)

    def _receipts(self, orders: pl.DataFrame) -> Matrix:
        receipts = np.zeros_like(self.forecast)
        for (due,), rows in (
            orders.select("due_date", "line", "units")
            .sort("due_date", maintain_order=True)
            .group_by("due_date", maintain_order=True)
        ):
            if (period := self.period_of_receipt(due)) < receipts.shape[1]:
                receipts[:, period] += np.bincount(rows["line"], rows["units"], len(receipts))
        return receipts
