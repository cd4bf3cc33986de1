"""Set a file's rows against the stored ones a part at a time, so that millions fit in memory."""

from collections.abc import Iterator, Sequence

import polars as pl
from duckdb import DuckDBPyConnection

from schemas.table import Table
from tasks.store.frames import as_incoming, fetch, on_days
from tasks.store.layout import quoted
from tasks.store.ledger import Load

_PART_ROWS = 500_000
_PLACE = ["date", "location"]


def in_parts(
    store: DuckDBPyConnection, table: Table, load: Load, rows: pl.DataFrame, but: Sequence[str]
) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
    """Give some of the file's rows, with their position `at`, and the stored rows they may meet.

    Those are the current rows of the file's days and locations, `but` for some sources.
    """
    places = _stored_places(store, table, load, rows)
    if places.is_empty():
        return
    numbered = rows.lazy().select(_PLACE).cast({pl.Categorical: pl.String})
    numbered = numbered.join(places.lazy(), _PLACE, "left", maintain_order="left")
    part_of = numbered.select("part").collect(engine="streaming")["part"]
    for (part,), some in places.group_by("part", maintain_order=True):
        stored = _stored_rows(store, table, some).filter(~pl.col("source").is_in(list(but)))
        inside = (part_of == part).fill_null(False)
        own = rows.filter(inside).cast({pl.Categorical: pl.String})
        yield own.with_columns(at=inside.arg_true()), stored


def _stored_places(
    store: DuckDBPyConnection, table: Table, load: Load, rows: pl.DataFrame
) -> pl.DataFrame:
    """Give the stored dates and locations that the file has too, each with its `part` number."""
    places = fetch(
        store,
        f"SELECT date, location, count(*) AS size FROM ingested.{table.name} "
        f"WHERE replaced_by IS NULL AND {on_days([*rows['date'].unique(), *load.snapshot_dates])} "
        "GROUP BY ALL ORDER BY date, location",
    )
    # Open orders are exported as a whole; the rest may come by location.
    if table.name != "open_orders" and not places.is_empty():
        places = places.filter(pl.col("location").is_in(rows["location"].unique().to_list()))
    return places.select(*_PLACE, part=(pl.col("size").cum_sum() // _PART_ROWS).cast(pl.UInt32))


def _stored_rows(store: DuckDBPyConnection, table: Table, places: pl.DataFrame) -> pl.DataFrame:
    with as_incoming(store, places):
        rows = fetch(
            store,
            f'SELECT rowid AS id, {quoted(*table.names)}, "row", load, repeat_id '
            f"FROM ingested.{table.name} SEMI JOIN incoming USING (date, location) "
            f"WHERE replaced_by IS NULL AND {on_days(places['date'].unique())}",
        )
    owners = fetch(store, "SELECT load, run, file, source FROM ledger.loads")
    repeaters = fetch(
        store,
        "SELECT repeat_id, source AS repeater FROM ledger.repeats JOIN ledger.loads USING (load)",
    )
    return (
        (rows if rows["id"].is_sorted() else rows.sort("id"))
        .join(owners, on="load", maintain_order="left")
        .join(repeaters, on="repeat_id", how="left", maintain_order="left")
    )
