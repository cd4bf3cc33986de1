"""The part of history that a plan has a use for."""

from collections.abc import Mapping
from datetime import date, timedelta

import polars as pl
from duckdb import DuckDBPyConnection

from schemas.settings import Settings
from schemas.table import Table, Tables
from tasks.plans.catalogue import plan_named
from tasks.runtime.job import Job
from tasks.store.frames import fetch
from tasks.store.layout import quoted
from tasks.store.ledger import all_loads


def days_needed(job: Job[Settings], references: Tables) -> Mapping[str, int]:
    """Give the days of history that the plan reads, by table. One not named is read whole."""
    history_days = plan_named(job.plan).history_days
    return history_days(references, job.settings) if history_days else {}


def history_before(
    store: DuckDBPyConnection, table: Table, day: date, days: int | None
) -> pl.DataFrame:
    """Give the last `days` on record before a day, and each line's first row, to date its start."""
    rows = f"FROM ingested.{table.name} WHERE replaced_by IS NULL"
    [(first, last)] = store.execute(
        f"SELECT min(date), max(date) {rows} AND date < ?", [day]
    ).fetchall()
    since = date.min
    if days is not None and first is not None and (last - first).days > days:
        since = last - timedelta(days)
    filled = _filled_columns(store, table)
    columns = quoted(*filled)
    found = fetch(store, f"SELECT {columns} {rows} AND date >= ? AND date < ?", since, day)
    if since > date.min:
        amounts = [f'"{c.name}" > 0' for c in table.columns if c.adds_up]
        sold = f"({' OR '.join(amounts) or 'true'}) IS TRUE"
        firsts = f"SELECT arg_min(rowid, (NOT {sold}, date, rowid)) {rows} AND date < $1"
        query = (
            f"SELECT {columns} {rows} AND date < $1 AND rowid IN ({firsts} GROUP BY location, sku)"
        )
        found = pl.concat([fetch(store, f"{query} ORDER BY rowid", since), found])
    # A column of one value takes no room.
    blank = {name: pl.lit(None, kind) for name, kind in table.dtypes.items() if name not in filled}
    return found.with_columns(**blank).select(table.names)


def _filled_columns(store: DuckDBPyConnection, table: Table) -> list[str]:
    filled = {name for load in all_loads(store, table.name) for name in load.columns}
    return [name for name in table.names if name in filled or name in table.key]
