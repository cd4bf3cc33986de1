"""Count our own earlier orders as open, where no list from the ERP speaks for them."""

from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

from schemas.errors import Findings, count, name_some
from schemas.operations import OrderOperation
from schemas.settings import Settings
from tasks.as_of.open_orders import Orders
from tasks.as_of.order_lists import OrderLists
from tasks.runtime.job import Job
from tasks.store.delivered import unsure_deliveries
from tasks.store.holds import unlisted_orders
from tasks.store.placed import lists_transfers, orders_placed


def with_own_orders(
    store: DuckDBPyConnection,
    job: Job[Settings],
    orders: Orders,
    lists: OrderLists,
    counted: pl.DataFrame,
    since: date,
    findings: Findings,
) -> Orders:
    """Add our orders that the ERP cannot have listed, and those that the safeguards found unlisted.

    `counted` has the morning of each location's stock. Orders due before `since` are left out.
    """
    options = job.settings.options
    if not isinstance(options, OrderOperation):
        return orders
    unlisted = unlisted_orders(store, job.plan, job.date)
    if not unlisted.is_empty():
        findings.warnings.append(
            f"Our order of {name_some(unlisted['plan_date'].unique().sort())} is counted as open, "
            f"with {count(unlisted['units'].sum(), 'unit')} that the ERP has not listed."
        )
    placed = _beyond_the_lists(store, job, options, lists, since, findings)
    counting = set(placed.select("plan_date", "supplier").unique().rows())
    unsure = unsure_deliveries(store, job.plan)
    findings.warnings += (each.doubt for each in unsure if (each.date, each.supplier) in counting)
    unlisted = unlisted.join(counted, on="location", how="left")
    # An unlisted line that was due before the stock was counted, and is not in it, is late.
    due = pl.col("arrival_date")
    unlisted = unlisted.with_columns(
        arrival_date=pl.when(due < pl.col("counted")).then(job.date).otherwise(due)
    )
    own = pl.concat([placed, unlisted], how="diagonal").select(
        "location",
        "sku",
        "units",
        "origin",
        due_date="arrival_date",
        order_date="plan_date",
        order_id=pl.format("{}-{}", pl.lit(job.plan), "plan_date"),
    )
    if own.is_empty():
        return orders
    own = own.join(counted.drop("exported"), on="location", how="left")
    own, due = own.sort("order_date", "location", "sku", "due_date", "units"), pl.col("due_date")
    to_come = own.filter(due >= job.date).drop("counted").with_columns(overdue=False)
    past = own.filter(due < job.date)
    return Orders(
        pl.concat([orders.to_come, to_come], how="diagonal"),
        pl.concat([orders.received, past.filter(due >= pl.col("counted"))], how="diagonal"),
        pl.concat([orders.past, past.select(due.alias("date"), "location", "sku")]).unique(),
    )


def sent_since_counts(orders: Orders, counted: pl.DataFrame) -> pl.DataFrame:
    """Give what has left each location since its stock was counted, as negative units."""
    rows = pl.concat([orders.to_come, orders.received], how="diagonal")
    origin = pl.coalesce(pl.col("^origin$"), pl.lit(None, pl.String))
    sent = rows.with_columns(location=origin).select(
        "location", "sku", -pl.col("units"), "order_date"
    )
    sent = sent.join(counted, on="location").filter(pl.col("order_date") >= pl.col("counted"))
    return sent.select("location", "sku", "units")


def _beyond_the_lists(
    store: DuckDBPyConnection,
    job: Job[Settings],
    options: OrderOperation,
    lists: OrderLists,
    since: date,
    findings: Findings,
) -> pl.DataFrame:
    """Give the orders that count without asking, since the ERP exports no list that is as new.

    A list that has never shown a transfer does not speak for ours.
    """
    known_on = max((day for day, _ in lists.exports), default=date.min)
    due_from = since if options.counts_own_orders or options.delivers else job.date
    first = job.date if lists.exports and not options.counts_own_orders else known_on
    placed = orders_placed(store, job.plan, due_from, job.date, first)
    if lists.exports and not lists_transfers(store):
        moved = orders_placed(store, job.plan, due_from, job.date, only_transfers=True)
        listed = lists.rows.select("location", "sku", arrival_date="due_date")
        moved = moved.join(listed, on=listed.columns, how="anti")
        placed = pl.concat([placed.filter(pl.col("origin").is_null()), moved])
    unsent = placed.filter(~pl.col("delivered"), pl.col("arrival_date") >= job.date)
    days = name_some(unsent["plan_date"].unique().sort(), most=5)
    if not options.counts_own_orders:
        kind = "orders" if unsent["origin"].has_nulls() else "transfers"
        if days and job.live and not options.delivers_all:
            findings.warnings.append(
                f"The {kind} published on {days} are not yet due, and are not counted, as there "
                f"are no open {kind}. If they were placed, export the open orders or set "
                f'{job.plan}.open_orders = "published".'
            )
        return placed.filter("delivered")
    if days and options.delivers_all:
        findings.warnings.append(
            f"The orders published on {days} are counted as open, though they never went to the "
            f"{'drop folder' if options.drop_folder else 'webhook'}."
        )
    listed = lists.rows.filter(date=known_on).select("location", "sku", plan_date="order_date")
    return placed.join(listed, on=listed.columns, how="anti")
