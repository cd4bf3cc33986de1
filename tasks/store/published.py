"""The store's record of published plans."""

import json
from datetime import UTC, date, datetime

import polars as pl
from duckdb import DuckDBPyConnection

from schemas.table import Tables
from tasks.store.frames import as_incoming


def record_table(plan: str, name: str) -> str:
    return f"{plan.replace('-', '_')}_{name}"


def record_plan(
    store: DuckDBPyConnection, plan: str, day: date, summary: object, records: Tables
) -> None:
    """Log the publication, and make its tables the current ones of that date."""
    now = datetime.now(UTC).replace(tzinfo=None)
    store.execute(
        "INSERT INTO published VALUES (?, ?, ?, ?)", [plan, day, now, json.dumps(summary)]
    )
    for name, rows in records.items():
        table = record_table(plan, name)
        with as_incoming(store, rows.select(pl.lit(day).alias("plan_date"), pl.all())):
            store.execute(f"CREATE TABLE IF NOT EXISTS {table} AS FROM incoming LIMIT 0")
            store.execute(f"DELETE FROM {table} WHERE plan_date = ?", [day])
            store.execute(f"INSERT INTO {table} BY NAME FROM incoming")
