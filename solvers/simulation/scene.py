"""What a simulation replays: the recorded sales, and what was known on each morning."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import polars as pl

from schemas.purchase.settings import PurchaseSettings
from schemas.table import Tables
from solvers.demand.history import Matrix
from solvers.demand.months import are_monthly, spread_over_days, whole_months
from solvers.demand.observe import LINE
from solvers.purchase.inputs.lines import planned_lines
from solvers.purchase.network.tree import supply_links, with_upstream_lines

_RECORDED = ("sales", "stockouts", "purchases", "stock_history", "past_receipts", "receipts")


@dataclass(frozen=True)
class Scene:
    tables: Tables
    """History up to the end. `stock`, `lots` and `open_orders` are those of the first morning; with
    no stock, each policy starts at its own target. `customer_orders` has every list."""
    settings: PurchaseSettings
    first: date
    periods: int
    has_dates: bool = False
    """Whether the stock exports give expiry dates, so that a policy can see them."""

    def day(self, period: int) -> date:
        return self.first + timedelta(period * self.settings.purchase.period_days)

    @cached_property
    def lines(self) -> pl.DataFrame:
        """Every line that is planned at some time."""
        end = self.day(self.periods)
        known = {**self.known_on(end), "customer_orders": self.tables["customer_orders"]}
        return planned_lines(known, self.settings.purchase, end)

    def known_on(self, day: date) -> Tables:
        """What a run would have seen that morning. Stock is each policy's own, so here it is none,
        and the planner's overrides belong to the orders that were really placed."""
        tables = dict(self.tables) | {"overrides": self.tables["overrides"].clear()}
        tables |= {name: tables[name].filter(pl.col("date") < day) for name in _RECORDED}
        if self._by_month:
            tables["sales"] = whole_months(tables["sales"], day)
        tables |= {"lots": tables["lots"].clear(), "customer_orders": self._booked_on(day)}
        sold = self._first_rows.filter(pl.col("date") < day)
        mentioned = [table.select(LINE) for table in (sold, tables["stock"], tables["demand"])]
        closed = tables["locations"].filter("closed")
        links = supply_links(tables["locations"])
        stock = (
            with_upstream_lines(pl.concat(mentioned), links)
            .unique()
            .join(closed, on="location", how="anti")
        )
        return tables | {"stock": stock.with_columns(units=0.0, held_as="sku")}

    def _booked_on(self, day: date) -> pl.DataFrame:
        """What was overdue then was owed by the real depot, and is in the sales of a later day."""
        known = self.tables["customer_orders"].filter(pl.col("date") <= day)
        return known.filter(pl.col("date") == pl.max("date"), pl.col("due_date") >= day)

    def demand(self, period: int) -> Matrix:
        """Each line's recorded sales, net of returns."""
        sales, span = self.tables["sales"], (self.day(period), self.day(period + 1))
        sales = spread_over_days(sales, self.settings, *span) if self._by_month else sales
        sold = sales.filter(pl.col("date").is_between(*span, closed="left"))
        sold = sold.group_by(LINE).agg(sold=pl.sum("units"))
        by_line = self.lines.select(LINE).join(sold, on=LINE, how="left", maintain_order="left")
        return np.asarray(by_line["sold"].fill_null(0).clip(0).round(9))

    @cached_property
    def _by_month(self) -> bool:
        return are_monthly(self.tables["sales"]["date"], self.first)

    @cached_property
    def _first_rows(self) -> pl.DataFrame:
        return self.tables["sales"].group_by(LINE).agg(pl.min("date"))
