"""Keep track of which files still give a row that several files gave.

Such a row counts until the last of them drops it. `ledger.shared_rows` notes each time that a file
drops one, or gives it again. A drop that was never noted, as in a store of format 1, is noted when
that file next exports the row's day.
"""

from collections.abc import Collection

import polars as pl
from duckdb import DuckDBPyConnection

from schemas.table import Table
from tasks.store.frames import as_incoming, fetch
from tasks.store.ledger import Load
from tasks.store.merging.repeats import repeaters

_STILL_DROPPED = """
    SELECT source, date, key FROM ledger.shared_rows JOIN ledger.loads USING (load)
    WHERE table_name = ? GROUP BY ALL HAVING NOT arg_max(given, load)"""


def repeating_sources(store: DuckDBPyConnection, repeat_ids: pl.Series) -> pl.DataFrame:
    """List every `source` that has repeated the rows of each `repeat_id`."""
    pairs = list(repeaters(store, repeat_ids.drop_nulls().unique()))
    loads = pl.DataFrame(pairs, {"repeat_id": pl.Int32, "load": pl.Int32}, orient="row")
    sources = fetch(store, "SELECT load, source FROM ledger.loads")
    return loads.join(sources, on="load").select("repeat_id", "source").unique()


def drop_shared_rows(
    store: DuckDBPyConnection,
    table: Table,
    load: Load,
    rows: pl.DataFrame,
    present: Collection[str],
) -> pl.DataFrame:
    """Note that a load has dropped these stored rows, and say who still gives each.

    `rows` has their `id`, `date`, `repeat_id`, and the `source` and `file` that first gave them.
    It comes back with `other`: a source that still gives the row, or null if none does.
    """
    if rows.is_empty():
        return rows.with_columns(other=pl.lit(None, pl.String))
    with as_incoming(store, rows.select("id")):
        query = f"SELECT rowid AS id, {_key(table)} AS key FROM ingested.{table.name}"
        keys = fetch(store, f"{query} WHERE rowid IN (FROM incoming)")
    keyed, dropped = rows.join(keys, on="id"), fetch(store, _STILL_DROPPED, table.name)
    own_drops = dropped.filter(source=load.source)
    _note(store, load, keyed.join(own_drops, on="key", how="anti"), given=False)

    # The rows of a file that has left belong to those that repeated them, as on a renaming.
    first = keyed.filter(pl.col("file").is_in(list(present))).select("id", "key", "source")
    later = keyed.drop("source").join(repeating_sources(store, rows["repeat_id"]), on="repeat_id")
    givers = pl.concat([first, later.select(first.columns)]).filter(pl.col("source") != load.source)
    others = givers.join(dropped, on=["source", "key"], how="anti")
    others = others.group_by("id").agg(other=pl.min("source"))
    return rows.join(others, on="id", how="left", maintain_order="left")


def note_rows_given_again(
    store: DuckDBPyConnection, table: Table, load: Load, rows: pl.DataFrame
) -> None:
    """Take back the source's earlier drops of any of the rows that it gives now."""
    dropped = fetch(store, _STILL_DROPPED, table.name).filter(source=load.source)
    if not dropped.is_empty():
        on_those_days = rows.filter(pl.col("date").is_in(dropped["date"].unique().implode()))
        with as_incoming(store, on_those_days.cast({pl.Categorical: pl.String})):
            keys = fetch(store, f"SELECT {_key(table)} AS key FROM incoming")
        _note(store, load, dropped.join(keys, on="key", how="semi"), given=True)


def undo_drops(store: DuckDBPyConnection, table: Table, load: Load) -> None:
    """Forget what a load dropped, and bring back the rows that went for lack of its support."""
    key, rows = _key(table), f"ingested.{table.name}"
    dropped = "SELECT key FROM ledger.shared_rows WHERE load = $load AND NOT given"
    if store.execute(f"{dropped} LIMIT 1", {"load": load.number}).fetchall():
        store.execute(
            f"UPDATE {rows} SET replaced_by = NULL WHERE {key} IN ({dropped}) "
            f"AND (replaced_by, {key}) IN "
            "(SELECT (load, key) FROM ledger.shared_rows WHERE load > $load AND NOT given) "
            f"AND {key} NOT IN (SELECT {key} FROM {rows} WHERE replaced_by IS NULL)",
            {"load": load.number},
        )
    store.execute("DELETE FROM ledger.shared_rows WHERE load = ?", [load.number])


def _note(store: DuckDBPyConnection, load: Load, rows: pl.DataFrame, *, given: bool) -> None:
    with as_incoming(store, rows.select("date", "key")):
        query = "INSERT INTO ledger.shared_rows SELECT ?, date, key, ? FROM incoming"
        store.execute(query, [load.number, given])


def _key(table: Table) -> str:
    """SQL for a row's key as one text. A blank adds nothing, so a key may gain columns later."""
    parts = (f"'{name}=' || \"{name}\"::VARCHAR" for name in sorted(table.key))
    return f"concat_ws(chr(31), {', '.join(parts)})"
