"""Which other loads hold a stored row too. A repeated row is stored once, for its first load.

The row's `repeat_id` names the last load to repeat it, whose entry names the one before, and so
on. Rows with the same past share the entries, so these stay few.
"""

from collections.abc import Iterable, Iterator

import polars as pl
from duckdb import DuckDBPyConnection

from tasks.store.frames import as_incoming
from tasks.store.ledger import Load


def record_repeats(store: DuckDBPyConnection, load: Load, rows: pl.DataFrame) -> None:
    """Note that a load holds stored rows, given by their `id` and their `repeat_id` so far."""
    if rows.is_empty():
        return
    [(last,)] = store.execute("SELECT coalesce(max(repeat_id), 0) FROM ledger.repeats").fetchall()
    rows = rows.select("id", earlier="repeat_id").with_columns(
        repeat_id=pl.col("earlier").fill_null(0).rank("dense") + last
    )
    with as_incoming(store, rows):
        store.execute(
            "INSERT INTO ledger.repeats SELECT DISTINCT repeat_id, ?, earlier FROM incoming "
            "ORDER BY repeat_id",
            [load.number],
        )
        store.execute(
            f"UPDATE ingested.{load.table} AS stored SET repeat_id = incoming.repeat_id "
            "FROM incoming WHERE stored.rowid = incoming.id"
        )


def strike_repeats(store: DuckDBPyConnection, load: Load) -> None:
    """Take a load out from among those that repeat any row."""
    for table, link in (f"ingested.{load.table}", "repeat_id"), ("ledger.repeats", "earlier"):
        store.execute(
            f"UPDATE {table} AS linked SET {link} = struck.earlier FROM ledger.repeats AS struck "
            f"WHERE struck.load = ? AND linked.{link} = struck.repeat_id",
            [load.number],
        )
    store.execute("DELETE FROM ledger.repeats WHERE load = ?", [load.number])


def repeaters(store: DuckDBPyConnection, ids: Iterable[int]) -> Iterator[tuple[int, int]]:
    """Pair each `repeat_id` with every load that it stands for."""
    query = """
        WITH RECURSIVE chain AS (
            SELECT repeat_id, load, earlier FROM ledger.repeats
            WHERE repeat_id IN (SELECT unnest(?::INTEGER[]))
            UNION ALL
            SELECT chain.repeat_id, before.load, before.earlier
            FROM chain JOIN ledger.repeats AS before ON before.repeat_id = chain.earlier
        )
        SELECT repeat_id, load FROM chain
    """
    yield from store.execute(query, [list(ids)]).fetchall()
