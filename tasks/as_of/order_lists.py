"""Read the lists of open orders that a date's plan needs, and no others."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

from schemas.errors import Findings, count
from schemas.settings import Settings
from solvers.calendar import next_open_days
from tasks.job import Job
from tasks.store.frames import fetch
from tasks.store.layout import quoted
from tasks.store.ledger import Load, all_loads
from tasks.store.repeats import repeaters


@dataclass(frozen=True)
class OrderLists:
    rows: pl.DataFrame
    """Of the last two dates, and back to the one that stood when the stock was counted."""
    exports: list[tuple[date, str]]
    """The date and source of every list in order, empty ones included."""


def order_lists(
    store: DuckDBPyConnection, job: Job[Settings], counted: date, findings: Findings
) -> OrderLists:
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
    for day in (day for day in days if day >= since):
        lists = [load for load in loads if day in load.snapshot_dates]
        rows, warnings = _without_withdrawn(store, rows, day, lists)
        findings.warnings += warnings if day == days[-1] else []
    return OrderLists(rows.drop("load", "repeat_id"), exports)


def past_receipts(store: DuckDBPyConnection, job: Job[Settings], since: date) -> pl.DataFrame:
    """Every date, location and SKU for which an order fell due, from a date to the plan's eve."""
    rows = "FROM ingested.open_orders WHERE replaced_by IS NULL AND units > 0 AND date <= ?"
    days = fetch(store, f"SELECT DISTINCT due_date {rows} AND due_date < ?", job.date, job.date)
    days = days.with_columns(date=next_open_days(job.settings, days["due_date"]))
    days = days.filter(pl.col("date").is_between(since, job.date, closed="left"))
    query = f"SELECT DISTINCT due_date, location, sku {rows} AND due_date BETWEEN ? AND ?"
    due = fetch(store, query, job.date, days["due_date"].min(), days["due_date"].max())
    return due.join(days, on="due_date").select("date", "location", "sku").unique()


def _without_withdrawn(
    store: DuckDBPyConnection, rows: pl.DataFrame, day: date, lists: Sequence[Load]
) -> tuple[pl.DataFrame, list[str]]:
    """A withdrawn list gives way to the others of its date, unless it is of other locations."""
    kept = {load.number: load for load in lists if not load.withdrawn}
    if not 0 < len(kept) < len(lists):
        return rows, []
    holders = defaultdict(set)
    for repeat_id, load in repeaters(store, rows["repeat_id"].drop_nulls().unique()):
        holders[load].add(repeat_id)
    repeated = [repeat_id for load in kept for repeat_id in holders[load]]
    held = pl.col("load").is_in(list(kept)) | pl.col("repeat_id").is_in(repeated).fill_null(False)
    of_day = pl.col("date") == day
    places = rows.filter(of_day, held)["location"].unique()
    gives_way = pl.col("location").is_in(places.implode()) | places.is_empty()
    other = [*kept.values()][-1].source
    warnings = []
    left = rows.filter(of_day, ~held).group_by("file", gone=gives_way, maintain_order=True).len()
    for file, gone, orders in left.rows():
        warnings.append(
            f"{file} has left extracts, so {other} takes its place, without "
            f"{count(orders, 'open order')} of {day}; put it back if the two belong together."
            if gone
            else f"{file} has left extracts, but its open orders of {day} still count at locations "
            f"that {other} lacks; if they should not, run `surtido forget` on it."
        )
    return rows.filter(~(of_day & ~held & gives_way)), warnings
