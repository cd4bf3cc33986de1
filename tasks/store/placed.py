"""Our own earlier orders, as the suppliers know them."""

from datetime import date, timedelta

import polars as pl
from duckdb import DuckDBPyConnection

from tasks.store.delivered import MAIL, TRANSFERS_FROM, deliveries
from tasks.store.frames import fetch, on_days
from tasks.store.layout import has_table
from tasks.store.ledger import all_loads
from tasks.store.published import record_table

_LINE = pl.Schema(
    dict.fromkeys(("location", "origin", "destination", "sku", "arrival_date"), pl.String)
    | {"units": pl.Float64}
)
_ORDERS = pl.Schema(
    {
        "plan_date": pl.Date,
        "supplier": pl.String,
        "location": pl.String,
        "sku": pl.String,
        "units": pl.Float64,
        "arrival_date": pl.Date,
        "delivered": pl.Boolean,
        "origin": pl.String,
    }
)


def lists_transfers(store: DuckDBPyConnection) -> bool:
    """Say whether the ERP's open orders have ever shown a transfer."""
    return any("origin" in load.columns for load in all_loads(store, "open_orders"))


def orders_placed(
    store: DuckDBPyConnection,
    plan: str,
    due_from: date,
    before: date,
    placed_from: date = date.min,
    *,
    only_transfers: bool = False,
) -> pl.DataFrame:
    """Give the order lines of the dates before one, that are due on or after another.

    For each date they are what the suppliers were sent if anything was, and else what is
    published. Mail speaks only for the suppliers that got one. The columns are plan_date, supplier,
    location, sku, units, arrival_date, delivered, and for a transfer its origin.
    """
    table, parts = record_table(plan, "orders"), [_ORDERS.to_frame()]
    if not has_table(store, "main", table):
        return parts[0]
    columns = {name for name, *_ in store.execute(f"DESCRIBE {table}").fetchall()}
    if "arrival_date" not in columns:
        return parts[0]
    first, last = placed_from, before - timedelta(1)
    supplier = "supplier" if "supplier" in columns else "NULL"
    rows = (
        f"SELECT plan_date, coalesce({supplier}::VARCHAR, '') AS supplier, location, sku, units, "
        f"arrival_date, false AS delivered, NULL::VARCHAR AS origin FROM {table}"
    )
    if has_table(store, "main", transfers := record_table(plan, "transfers")):
        rows += (
            f" UNION ALL SELECT plan_date, '{TRANSFERS_FROM}' || origin, destination, sku, units, "
            f"arrival_date, false, origin FROM {transfers}"
        )
    published = fetch(
        store,
        f"FROM ({rows}) WHERE plan_date BETWEEN ? AND ? AND arrival_date >= ?"
        + " AND origin IS NOT NULL" * only_transfers,
        first,
        last,
        due_from,
    ).cast(_ORDERS)
    # What was sent differs from what is published only where a date was planned again.
    query = "SELECT date FROM published WHERE plan = ? AND version > 1 AND date BETWEEN ? AND ?"
    replanned = [day for (day,) in store.execute(query, [plan, first, last]).fetchall()]
    days = on_days([*published["plan_date"].unique(), *replanned])
    query = f"SELECT DISTINCT date FROM delivered WHERE plan = ? AND {days}"
    sent_on = [day for (day,) in store.execute(query, [plan]).fetchall()]
    parts.append(published.filter(~pl.col("plan_date").is_in(sent_on)))
    for day in sent_on:
        gone = [each for each in deliveries(store, plan, day, day) if not each.is_waiting]
        latest = {each.supplier: each for each in gone}
        if gone and all(each.folder == MAIL for each in gone):
            parts.append(published.filter(~pl.col("supplier").is_in(list(latest)), plan_date=day))
        sent = pl.DataFrame(
            [(name, each.lines) for name, each in latest.items() if each.lines != "[]"],
            {"supplier": pl.String, "lines": pl.String},
            orient="row",
        )
        lines = pl.col("lines").str.json_decode(pl.List(pl.Struct(_LINE)))
        sent = sent.with_columns(lines).explode("lines").unnest("lines")
        sent = sent.with_columns(pl.col("arrival_date").str.to_date("%Y-%m-%d"), plan_date=day)
        sent = sent.with_columns(delivered=True, location=pl.coalesce("location", "destination"))
        parts.append(sent.select(_ORDERS.names()))
    wanted = pl.col("origin").is_not_null() | (not only_transfers)
    return pl.concat(parts).filter(wanted, pl.col("arrival_date") >= due_from)
