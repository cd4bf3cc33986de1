"""`orders.xlsx`: the order to send, and behind it the sheets that explain it."""

import polars as pl

from solvers.purchase.outcome.tables import Outcome
from tasks.plans.purchase import views
from tasks.publish.files.columns import Column
from tasks.publish.files.sheet import Sheet
from tasks.publish.files.workbook import Workbook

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
    return Workbook("orders.xlsx", [order], _evidence(outcome))


def _evidence(outcome: Outcome) -> list[Sheet]:
    lines, loaded = outcome.lines, pl.col("carries_today") | (pl.col("load") > 0)
    held_back, shortage = views.held_back(lines)
    deliveries = views.deliveries(outcome.orders)
    return [
        Sheet("Running out", views.soonest_first(lines), [*_PRODUCT, *views.RUN_OUT]),
        Sheet("Held back", held_back, [*_PRODUCT, *shortage]),
        Sheet("Deliveries", deliveries, [*views.DELIVERY, *views.amounts(lines)]),
        Sheet("Trucks", views.truck_loads(outcome.trucks).filter(loaded), _TRUCKS),
    ]
