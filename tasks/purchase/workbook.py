"""`orders.xlsx`: the order to send, and behind it the sheets that explain it."""

from collections.abc import Iterator

import polars as pl

from solvers.purchase.planning.outcome import Outcome
from tasks.publish.columns import Column
from tasks.publish.workbook import Sheet, Workbook
from tasks.purchase import views

_PRODUCT = ("location", "sku", Column("name", optional=True))
_TRUCKS = (
    "location",
    Column("truck_group", "Truck"),
    Column("date", "Arrives"),
    Column("open_orders", decimals=0),
    Column("planned", "Planned orders", decimals=0),
    Column("capacity", decimals=0),
    Column("full", kind="fill"),
)


def workbook(outcome: Outcome) -> Workbook:
    """The outcome's lines have been through `run_outs`."""
    orders = outcome.orders
    # Headed as in orders.csv and without a totals row, so that a script can read either.
    columns = [Column(n, n, "sentence" if n == "reason" else None) for n in orders.columns]
    order = Sheet("Order", orders, columns, printed_columns=orders.columns.index("reason"))
    return Workbook("orders.xlsx", [order, *_further_sheets(outcome)])


def _further_sheets(outcome: Outcome) -> Iterator[Sheet]:
    deliveries = views.order_totals(outcome.orders, "supplier", "location", "arrival_date")
    places = (Column("supplier", optional=True), "location", Column("arrival_date", "Arrives"))
    yield Sheet("Deliveries", deliveries, [*places, Column("lines", total=True), *views.AMOUNTS])
    loaded = pl.col("carries_today") | (pl.col("load") > 0)
    yield Sheet("Trucks", views.truck_loads(outcome.trucks).filter(loaded), _TRUCKS)
    yield Sheet("Running out", views.soonest_first(outcome.lines), [*_PRODUCT, *views.RUN_OUT])
    short = ("needed_pallets", Column("pallets", "Ordered pallets"), views.REASON)
    yield Sheet("Held back", outcome.held_back, [*_PRODUCT, *short])
