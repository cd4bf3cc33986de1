"""The days on which each location's stock was counted, kept so that no run scans all snapshots."""

import polars as pl
from duckdb import DuckDBPyConnection

from tasks.store.frames import fetch, on_days
from tasks.store.ledger import Load


def stock_days(store: DuckDBPyConnection) -> pl.DataFrame:
    """Give each date and location for which there is a stock count, in order."""
    return fetch(store, "FROM ledger.stock_days ORDER BY date, location")


def refresh_stock_days(store: DuckDBPyConnection, load: Load) -> None:
    """Bring the list up to date after a load has been merged or undone."""
    if load.table != "stock":
        return
    dated = on_days(load.snapshot_dates)
    store.execute(f"DELETE FROM ledger.stock_days WHERE {dated}")
    store.execute(
        "INSERT INTO ledger.stock_days SELECT DISTINCT date, location FROM ingested.stock "
        f"WHERE replaced_by IS NULL AND {dated} ORDER BY ALL"
    )
