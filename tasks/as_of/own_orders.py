"""Count our own earlier orders as open, where no list from the ERP can know of them."""

from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

from schemas.errors import Findings, name_some
from schemas.operations import OrderOperation
from schemas.settings import Settings
from tasks.as_of.open_orders import Orders
from tasks.as_of.order_lists import OrderLists
from tasks.runtime.job import Job
from tasks.store.delivered import orders_placed


def with_own_orders(
    store: DuckDBPyConnection,
    job: Job[Settings],
    orders: Orders,
    lists: OrderLists,
    counted: pl.DataFrame,
    findings: Findings,
) -> Orders:
    """The ERP's latest list, if there is one, has the last word on what was placed before it."""
    options = job.settings.options
    if not (isinstance(options, OrderOperation) and options.counts_own_orders):
        return orders
    known_on = max((day for day, _ in lists.exports), default=date.min)
    placed = orders_placed(store, job.plan, known_on, job.date)
    if placed.is_empty():
        return orders
    unsent = placed.filter(~pl.col("delivered"), pl.col("arrival_date") >= job.date)["plan_date"]
    if options.drop_folder and not unsent.is_empty():
        findings.warnings.append(
            f"The orders published on {name_some(unsent.unique().sort())} are counted as open, "
            "though they never went to the drop folder."
        )
    own = placed.select(
        "location",
        "sku",
        units=pl.col("units").cast(pl.Float64),
        due_date="arrival_date",
        order_date="plan_date",
        order_id=pl.format("{}-{}", pl.lit(job.plan), "plan_date"),
    )
    listed = lists.rows.filter(date=known_on)
    own = (
        own.join(listed, on=["location", "sku", "order_date"], how="anti")
        .join(counted.drop("exported"), on="location", how="left")
        .sort("order_date", "location", "sku")
    )
    due = pl.col("due_date")
    to_come = own.filter(due >= job.date).drop("counted").with_columns(overdue=False)
    past = own.filter(due < job.date)
    return Orders(
        pl.concat([orders.to_come, to_come], how="diagonal"),
        pl.concat([orders.received, past.filter(due >= pl.col("counted"))], how="diagonal"),
        pl.concat([orders.past, past.select(due.alias("date"), "location", "sku")]).unique(),
    )
