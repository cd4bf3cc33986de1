"""Read the lists of open orders that a date's plan needs, and no others."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

from schemas.errors import Findings, count
from schemas.settings import Settings
from solvers.calendar import next_open_days
from tasks.runtime.job import Job
from tasks.store.frames import fetch
from tasks.store.layout import quoted
from tasks.store.ledger import Load, all_loads
from tasks.store.merging.repeats import repeaters


@dataclass(frozen=True)
class OrderLists:
    """The ERP's lists of open orders, as far as a plan needs them."""

    rows: pl.DataFrame
    """Of the last two dates, and back to the one that stood when the stock was counted."""
    exports: list[tuple[date, str]]
    """The date and source of every list in order, empty ones included."""


def order_lists(
    store: DuckDBPyConnection, job: Job[Settings], counted: date, findings: Findings
) -> OrderLists:
    """Read the lists from the one that stood on `counted`, the oldest stock's morning."""
    table = job.tables["open_orders"]
    loads = [load for load in all_loads(store, table.name) if not load.forgotten]
    exports = sorted(
        (day, load.source) for load in loads for day in load.snapshot_dates if day <= job.date
    )
    days = sorted({day for day, _ in exports})
    since = min(max((day for day in days if day <= counted), default=date.min), *days[-2:], counted)
    rows = fetch(
        store,
        f'SELECT {quoted(*table.names)}, source AS file, "row", load, repeat_id '
        "FROM ingested.open_orders JOIN ledger.loads USING (load) "
        "WHERE replaced_by IS NULL AND date BETWEEN ? AND ? "
        'ORDER BY date, file, "row", open_orders.rowid',
        since,
        job.date,
    )
    for day in days[-1:]:
        lists = [load for load in loads if day in load.snapshot_dates]
        findings.warnings += _withdrawn_but_counted(store, rows, day, lists)
    return OrderLists(rows.drop("load", "repeat_id"), exports)


def past_receipts(store: DuckDBPyConnection, job: Job[Settings], since: date) -> pl.DataFrame:
    """Give each date, location and SKU for which an order fell due, up to the plan's eve."""
    rows = "FROM ingested.open_orders WHERE replaced_by IS NULL AND units > 0 AND date <= ?"
    days = fetch(store, f"SELECT DISTINCT due_date {rows} AND due_date < ?", job.date, job.date)
    days = days.with_columns(date=next_open_days(job.settings, days["due_date"]))
    days = days.filter(pl.col("date").is_between(since, job.date, closed="left"))
    query = f"SELECT DISTINCT due_date, location, sku {rows} AND due_date BETWEEN ? AND ?"
    due = fetch(store, query, job.date, days["due_date"].min(), days["due_date"].max())
    return due.join(days, on="due_date").select("date", "location", "sku").unique()


def _withdrawn_but_counted(
    store: DuckDBPyConnection, rows: pl.DataFrame, day: date, lists: Sequence[Load]
) -> list[str]:
    """Warn of a list that has left extracts and still counts.

    It may be another supplier's, or one that was corrected, and only the user knows which.
    """
    kept = {load.number: load for load in lists if not load.withdrawn}
    if not 0 < len(kept) < len(lists):
        return []
    holders = repeaters(store, rows["repeat_id"].drop_nulls().unique())
    repeated = [repeat_id for repeat_id, load in holders if load in kept]
    held = pl.col("load").is_in(list(kept)) | pl.col("repeat_id").is_in(repeated).fill_null(False)
    left = rows.filter(pl.col("date") == day, ~held).group_by("file", maintain_order=True).len()
    other = [*kept.values()][-1].source
    return [
        f"{file} has left extracts, but its open orders of {day} still count, with "
        f"{count(orders, 'order')} that {other} lacks; if that file replaces it, run "
        "`surtido forget` on it."
        for file, orders in left.rows()
    ]
