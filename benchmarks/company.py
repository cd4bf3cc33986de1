"""A company that lives from night to night: it exports, runs Surtido, places the order and sells.

Its exports are always true, so any hold is a false alarm unless the caller has spoilt them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path
from unittest.mock import patch

import numpy as np
import polars as pl
from numpy.typing import NDArray

import surtido
from schemas.settings import Settings

Exports = dict[str, pl.DataFrame]


@dataclass(frozen=True)
class Habits:
    """How the company exports, orders and is supplied."""

    lead_days: int = 3
    period_days: int = 1
    lists_orders: bool = True
    numbers_orders: bool = True
    """Its open orders have an order_id and an order_date."""
    has_drop_folder: bool = True
    has_date_column: bool = True
    has_dated_names: bool = False
    sales_periods: int | None = None
    """Each export holds the sales of this many periods, or all of them."""
    counts_in_the_evening: bool = False
    is_untidy: bool = False
    """Stock shrinks, goods are returned, deliveries are late, early or partial, and the buyer
    changes our order."""
    settings: str = ""
    """More lines for the `[purchase]` section."""


@dataclass
class _Order:
    number: int
    line: int
    units: float
    placed: date
    due: date
    arrives: date


@dataclass
class Company:
    folder: Path
    lines: pl.DataFrame
    """location and sku."""
    products: pl.DataFrame
    demand: NDArray[np.float64]
    """By period and line, in units. The periods before `period` are history."""
    first_day: date
    period: int
    habits: Habits
    seed: int = 0
    orders: list[_Order] = field(default_factory=list)

    def __post_init__(self) -> None:
        habits, self.random = self.habits, np.random.default_rng(self.seed)
        self.sold, self.first_period = self.demand.copy(), self.period
        usual = self.demand[: self.period][-14:].mean(axis=0)
        self.stock = np.ceil(usual * (1 + (5 + habits.lead_days) / habits.period_days))
        self._numbers = {line: at for at, line in enumerate(self.lines.rows())}
        self._placed = 0
        (self.folder / "extracts").mkdir(parents=True, exist_ok=True)
        settings = [
            'stock_taken = "evening"' * habits.counts_in_the_evening,
            '[purchase]\nhorizon = 1\nforecast = "recent-average"',
            f"lead_time_days = {habits.lead_days}",
            'period = "week"' * (habits.period_days == 7),
            'drop_folder = "outbox"' * habits.has_drop_folder,
            'open_orders = "published"' * (not habits.lists_orders and not habits.has_drop_folder),
            habits.settings,
        ]
        (self.folder / "surtido.toml").write_text("\n".join(settings), encoding="utf-8")

    @property
    def today(self) -> date:
        return self.first_day + timedelta(self.period * self.habits.period_days)

    def exports(self) -> Exports:
        """Give what the ERP would export this morning, by table."""
        habits, first = self.habits, 0
        if habits.sales_periods and self.period > self.first_period:
            first = self.period - habits.sales_periods
        periods, lines = np.nonzero(self.sold[first : self.period])
        days = np.datetime64(self.first_day) + (first + periods) * habits.period_days
        sales = self.lines[lines].with_columns(date=days, units=self.sold[first + periods, lines])
        stock = self.lines.with_columns(units=self.stock.copy())
        tables = {"products": self.products, "sales": sales, "stock": stock}
        if habits.lists_orders:
            listed = pl.DataFrame(
                [(o.units, o.due, f"PO-{o.number}", o.placed) for o in self.orders],
                {"units": float, "due_date": date, "order_id": str, "order_date": date},
                orient="row",
            )
            listed = listed if habits.numbers_orders else listed.drop("order_id", "order_date")
            at = pl.Series([order.line for order in self.orders], dtype=pl.UInt32)
            tables["open_orders"] = self.lines[at].hstack(listed)
        for name in ("stock", "open_orders") if habits.has_date_column else ():
            if name in tables:
                tables[name] = tables[name].with_columns(date=self._date_of(name))
        return tables

    def path_of(self, table: str) -> Path:
        is_dated = self.habits.has_dated_names and table != "products"
        return self.folder / "extracts" / f"{table}{f'_{self._date_of(table)}' * is_dated}.csv"

    def export(self, tables: Mapping[str, pl.DataFrame] | None = None) -> None:
        for name, rows in (self.exports() if tables is None else tables).items():
            rows.write_csv(self.path_of(name), float_precision=0)

    def run(self, *, approve: bool = False, cancelled: bool = False) -> surtido.Result:
        """Run this morning's plan, with the clock at this morning."""
        with patch.object(Settings, "date_at", lambda *_: self.today):
            return surtido.run("purchase", self.folder, approve=approve, cancelled=cancelled)

    def place(self, orders: pl.DataFrame) -> None:
        """Enter an order in the ERP."""
        rows = orders.select("location", "sku", "units", "arrival_date").rows()
        for location, sku, units, due in rows:
            arrives = due
            if self.habits.is_untidy:
                # A buyer strikes out a line only from an order of several.
                factors = (1, 0 if len(rows) > 3 else 1, 0.5, 2)
                units = round(units * self.random.choice(factors, p=(0.85, 0.05, 0.05, 0.05)))
                shift = self.random.choice((0, -1, 1, 3), p=(0.8, 0.06, 0.1, 0.04))
                arrives = due + timedelta(int(shift))
            if units:
                self._placed += 1
                line = self._numbers[location, sku]
                self.orders.append(_Order(self._placed, line, units, self.today, due, arrives))

    def trade(self) -> None:
        """Receive and sell for a period, and move the clock on to the next morning."""
        random, is_untidy = self.random, self.habits.is_untidy
        end, demand = self.today + timedelta(self.habits.period_days), self.demand[self.period]
        for order in self.orders if demand.any() else ():
            if order.arrives < end:
                is_partial = is_untidy and random.random() < 0.1
                units = order.units // 2 if is_partial else order.units
                self.stock[order.line] += units
                order.units -= units
        self.orders = [order for order in self.orders if order.units]
        sold = np.minimum(demand, self.stock)
        if is_untidy and demand.any():
            sold -= random.binomial(2, 0.02, len(sold))
            lost = random.binomial((self.stock - sold).astype(int), 0.04)
            self.stock -= lost * (random.random(len(sold)) < 0.15)
        self.stock -= sold
        self.sold[self.period] = sold
        self.period += 1

    def live(self, nights: int) -> list[tuple[date, str]]:
        """Give each hold with its date. It is approved, so that the company goes on."""
        holds = []
        for _ in range(nights):
            self.export()
            try:
                result = self.run()
            except surtido.BadInputError as error:
                holds.append((self.today, str(error)))
                result = self.run(approve=True)
            self.place(result.tables["orders"])
            self.trade()
        return holds

    def _date_of(self, table: str) -> date:
        return self.today - timedelta(table == "stock" and self.habits.counts_in_the_evening)


def made_up(
    folder: Path, habits: Habits, skus: int = 20, depots: int = 2, seed: int = 0, history: int = 35
) -> Company:
    """Give a wholesaler with pallets, two suppliers and a weekly pattern, on a Monday."""
    random = np.random.default_rng(seed)
    names = [f"P{number:02}" for number in range(skus)]
    places = ["north", "south", *(f"depot-{number}" for number in range(2, depots))][:depots]
    lines = pl.DataFrame(
        [(place, sku) for place in places for sku in names], ["location", "sku"], orient="row"
    )
    products = pl.DataFrame(
        {
            "sku": names,
            "supplier": [("Acme", "Bravo")[number % 2] for number in range(skus)],
            "units_per_pallet": random.choice((12, 24, 48), skus),
            "lead_time_days": habits.lead_days,
        }
    )
    weekdays = np.resize((0.9, 0.9, 1, 1, 1.3, 1.2, 0.7), history + 63)
    pattern = weekdays if habits.period_days == 1 else np.full(len(weekdays), 7)
    demand = random.poisson(np.outer(pattern, random.uniform(20, 150, lines.height)))
    first_day = date(2024, 5, 6) - timedelta(history * habits.period_days)
    return Company(folder, lines, products, demand.astype(float), first_day, history, habits, seed)
