"""`orders.xlsx`: the whole order, and behind it the sheets that explain it."""

import polars as pl

from solvers.purchase.outcome.tables import Outcome
from tasks.plans.purchase import views
from tasks.publish.files.columns import Column
from tasks.publish.files.sheet import Sheet
from tasks.publish.files.workbook import Workbook

_PRODUCT = ("location", "sku", Column("name", optional=True))


def workbook(outcome: Outcome) -> Workbook:
    """The outcome's lines have been through `run_outs`."""
    orders = outcome.orders
    # Headed as in orders.csv and without a totals row, so that a script can read either.
    special = {"units": views.units(orders, label="units", total=False)}
    special["reason"] = Column("reason", "reason", "sentence")
    columns = [special.get(name, Column(name, name)) for name in orders.columns]
    order = Sheet("Order", orders, columns, printed_columns=orders.columns.index("reason"))
    moves = (*views.TRANSFER, views.units(outcome.transfer_lines), views.ARRIVES, views.REASON)
    transfers = [Sheet("Transfers", outcome.transfer_lines, moves)] * bool(outcome.transfers.height)
    return Workbook("orders.xlsx", [order, *transfers], _evidence(outcome))


def _evidence(outcome: Outcome) -> list[Sheet]:
    lines, loaded = outcome.lines, pl.col("carries_today") | (pl.col("load") > 0)
    held_back, shortage = views.held_back(lines)
    deliveries = views.deliveries(outcome.orders)
    trucks = views.truck_loads(outcome.trucks).filter(loaded)
    labels = {"open_orders": "", "planned": "Planned orders", "capacity": ""}
    loads = (Column(*each, decimals=views.load_decimals(trucks)) for each in labels.items())
    added = (
        *(views.units(lines, label="Ordered units"), views.units(lines, "added_units")),
        Column("added_value", total=True, optional=True),
        *("added_for", Column("saved", total=True, optional=True)),
    )
    return [
        Sheet("Suppliers", views.supplier_orders(outcome), views.SUPPLIER_ORDER),
        Sheet("Added", views.additions(outcome), [views.SUPPLIER, *_PRODUCT, *added]),
        Sheet("Running out", views.soonest_first(lines), [*_PRODUCT, *views.RUN_OUT]),
        Sheet("Held back", held_back, [*_PRODUCT, *shortage]),
        Sheet("Expiring", views.expiring(lines), [*_PRODUCT, *views.WASTE]),
        Sheet("Lead times", outcome.lead_times, views.LEAD_TIMES),
        Sheet("Deliveries", deliveries, [*views.DELIVERY, *views.amounts(lines)]),
        Sheet("Trucks", trucks, [*views.TRUCK, *loads, *views.TRUCK_FILL]),
    ]
