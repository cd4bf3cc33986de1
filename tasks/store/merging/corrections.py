"""Tell when the export that caused a hold has been put right, so that its rows can be taken out."""

import re
from collections.abc import Mapping, Sequence

import polars as pl
from duckdb import DuckDBPyConnection

from schemas.catalogue import all_tables
from tasks.store.frames import as_incoming
from tasks.store.ledger import Load
from tasks.store.merging.arrival import Arrival


def is_put_right(
    store: DuckDBPyConnection, load: Load, present: Mapping[str, str], news: Sequence[Arrival]
) -> bool:
    """Say whether a doubted load's file has changed or gone, or another file takes its place.

    `present` has the hash of each file in extracts.
    """
    if present.get(load.file) != load.sha256:
        return True
    others = (each for each in news if each.table == load.table and each.sha256 != load.sha256)
    is_snapshot = all_tables()[load.table].kind == "snapshot"
    replaces = _replaces_snapshot if is_snapshot else _replaces_history
    return any(replaces(store, load, arrival) for arrival in others)


def _replaces_snapshot(store: DuckDBPyConnection, load: Load, arrival: Arrival) -> bool:
    """It must be no older, and not the file of other locations."""
    if max(arrival.snapshot_dates) < max(load.snapshot_dates):
        return False
    held, rows = _rows_held(store, load, arrival, ["location", "sku"])
    same_series = re.sub(r"\d", "", load.source) == re.sub(r"\d", "", arrival.source)
    is_later = max(arrival.snapshot_dates) > max(load.snapshot_dates)
    return held > 0 or rows == 0 or (same_series and is_later)


def _replaces_history(store: DuckDBPyConnection, load: Load, arrival: Arrival) -> bool:
    """It must hold most of the load's rows again. The next day's file does not."""
    held, rows = _rows_held(store, load, arrival, ["date", "location", "sku"])
    return held * 2 > rows


def _rows_held(
    store: DuckDBPyConnection, load: Load, arrival: Arrival, key: list[str]
) -> tuple[int, int]:
    """Count the rows that the load brought in: those that the arrival has too, and all."""
    rows = f"SELECT count(*) FROM (FROM ingested.{load.table} WHERE load = $load)"
    with as_incoming(store, arrival.rows.select(key).cast({pl.Categorical: pl.String})):
        [(held, total)] = store.execute(
            f"SELECT ({rows} SEMI JOIN incoming USING ({', '.join(key)})), ({rows})",
            {"load": load.number},
        ).fetchall()
    return held, total
