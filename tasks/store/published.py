"""The store's record of published plans."""

import json
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from schemas.table import Tables
from tasks.store.frames import as_incoming, fetch
from tasks.store.layout import has_table, quoted

_USUAL_ORDERS = 28


@dataclass(frozen=True)
class Publication:
    """One version of a plan, as it was published for a date."""

    plan: str
    date: date
    version: int
    """From 1, among those of its plan and date."""
    published_at: datetime
    summary: dict[str, Any]
    sha256: str
    """Of its CSV files and summary."""


def record_table(plan: str, name: str) -> str:
    """Name the store's table for one of a plan's records, such as purchase_orders."""
    return f"{plan.replace('-', '_')}_{name}"


def publications(
    store: DuckDBPyConnection, plan: str | None = None, day: date | None = None
) -> list[Publication]:
    """Give the publications from the oldest to the newest."""
    query = (
        "FROM published WHERE plan = coalesce(?, plan) AND date = coalesce(?, date) "
        "ORDER BY date, plan, version"
    )
    return [
        Publication(name, of, version, at.replace(tzinfo=UTC), json.loads(summary), sha256)
        for name, of, version, at, summary, sha256 in store.execute(query, [plan, day]).fetchall()
    ]


def record_plan(store: DuckDBPyConnection, new: Publication, records: Tables) -> None:
    """Log the publication, and make its tables the current ones of that date."""
    at = new.published_at.astimezone(UTC).replace(tzinfo=None)
    store.execute(
        "INSERT INTO published VALUES (?, ?, ?, ?, ?, ?)",
        [new.plan, new.date, new.version, at, json.dumps(new.summary), new.sha256],
    )
    for name, rows in records.items():
        table = record_table(new.plan, name)
        with as_incoming(store, rows.select(pl.lit(new.date).alias("plan_date"), pl.all())):
            _make_room(store, table)
            store.execute(f"DELETE FROM {table} WHERE plan_date = ?", [new.date])
            store.execute(f"INSERT INTO {table} BY NAME FROM incoming")


def _make_room(store: DuckDBPyConnection, table: str) -> None:
    """Create the table, or widen it for new columns and for fractions in whole-number ones."""
    store.execute(f"CREATE TABLE IF NOT EXISTS {table} AS FROM incoming LIMIT 0")
    now = store.execute(f"DESCRIBE {table}").fetchall()
    needed = store.execute(f"DESCRIBE FROM {table} UNION ALL BY NAME FROM incoming").fetchall()
    kinds = {name: kind for name, kind, *_ in now}
    for name, kind, *_ in needed:
        if name not in kinds:
            store.execute(f"ALTER TABLE {table} ADD COLUMN {quoted(name)} {kind}")
        elif kind != kinds[name]:
            store.execute(f"ALTER TABLE {table} ALTER {quoted(name)} TYPE {kind}")


def recorded_rows(
    store: DuckDBPyConnection, plan: str, name: str, first: date, last: date
) -> pl.DataFrame | None:
    """Give a record of the current plans of those dates, or None if it was never published."""
    table = record_table(plan, name)
    if not has_table(store, "main", table):
        return None
    return fetch(store, f"FROM {table} WHERE plan_date BETWEEN ? AND ?", first, last)


def usual_units(store: DuckDBPyConnection, plan: str, day: date) -> float | None:
    """Give the median of the last orders before a date: published, or else in `purchases`."""
    sources = [
        ("main", record_table(plan, "orders"), "plan_date"),
        ("ingested", "purchases", "date"),
    ]
    for schema, table, dated in sources:
        if has_table(store, schema, table):
            [(median,)] = store.execute(
                f"SELECT median(total) FROM (SELECT sum(units) AS total FROM {table} "
                f"WHERE {dated} < ? GROUP BY {dated} HAVING total > 0 "
                f"ORDER BY {dated} DESC LIMIT {_USUAL_ORDERS})",
                [day],
            ).fetchall()
            if median is not None:
                return float(median)
    return None
