"""Merge one file's dated rows into those already stored."""

from collections.abc import Collection, Sequence

import polars as pl
from duckdb import DuckDBPyConnection

from schemas.errors import count
from schemas.table import Table
from tasks.store.frames import as_incoming, fetch
from tasks.store.layout import quoted
from tasks.store.ledger import Load
from tasks.store.overlap import (
    OTHER,
    describe_difference,
    describe_row,
    disagreeing,
    identical,
    pair_up,
)


def insert_rows(store: DuckDBPyConnection, load: Load, rows: pl.DataFrame) -> None:
    with as_incoming(store, rows.with_columns(load=pl.lit(load.number))):
        store.execute(f"INSERT INTO ingested.{load.table} BY NAME FROM incoming")


def merge_rows(
    store: DuckDBPyConnection,
    table: Table,
    load: Load,
    rows: pl.DataFrame,
    present: Collection[str],
    adds_to: Sequence[str] = (),
) -> list[str]:
    """Store the rows that are news, retire those they replace, and give warnings.

    A repeated row is not stored again, so a year exported every night costs one day's room.
    Rows of the sources in `adds_to` are left to add up with these. `present` names the files in
    extracts: the rows of one that has left belong to the file that repeated them, as on a renaming.
    """
    stored = _stored_rows(store, table, [*rows["date"].unique(), *load.snapshot_dates])
    stored = stored.filter(~pl.col("source").is_in(list(adds_to)))
    if stored.is_empty():
        insert_rows(store, load, rows)
        return []
    own = pl.col("source") == load.source
    pairs = pair_up(rows, stored, table).with_columns(
        # Rows that were added together are replaced together.
        repeated=identical(table) & (pl.len().over(table.key) == 1),
        # Only a file read again under new settings meets rows of a later run.
        outranked=pl.col("run") > load.run,
    )
    repeated = pairs.filter("repeated")
    replaced = pairs.filter(~pl.col("repeated"), ~pl.col("outranked"))
    outranked = pairs.filter(~pl.col("repeated"), "outranked").unique(table.key, keep="first")
    inherited = stored.filter(
        pl.col("repeater") == load.source, ~pl.col("file").is_in(list(present))
    ).with_columns(source="repeater", repeater=pl.lit(None, pl.String))
    dropped = _dropped_rows(pl.concat([stored.filter(own), inherited]), rows, table)

    _mark(store, load, "repeated_by", repeated.filter(~own)["id"])
    _mark(store, load, "replaced_by", pl.concat([replaced["id"], dropped["id"]]))
    news = rows.join(repeated, on=table.key, how="anti", nulls_equal=True, maintain_order="left")
    winners = outranked.select(*table.key, replaced_by="load")
    news = news.join(winners, on=table.key, how="left", nulls_equal=True, maintain_order="left")
    insert_rows(store, load, news)
    return [*_overruled(replaced, table, load), *_withdrawn(replaced.filter(own), dropped, table)]


def _stored_rows(store: DuckDBPyConnection, table: Table, days: Sequence[object]) -> pl.DataFrame:
    return fetch(
        store,
        f'SELECT stored.rowid AS id, {quoted(*table.names)}, "row", stored.load, owner.run, '
        "owner.file, owner.source, repeater.source AS repeater "
        f"FROM ingested.{table.name} AS stored "
        "JOIN ledger.loads AS owner ON owner.load = stored.load "
        "LEFT JOIN ledger.loads AS repeater ON repeater.load = stored.repeated_by "
        "WHERE replaced_by IS NULL AND date IN (SELECT unnest(?::DATE[])) ORDER BY id",
        list(days),
    )


def _mark(store: DuckDBPyConnection, load: Load, column: str, ids: pl.Series) -> None:
    with as_incoming(store, ids.to_frame()):
        store.execute(
            f"UPDATE ingested.{load.table} SET {column} = ? WHERE rowid IN (FROM incoming)",
            [load.number],
        )


def _dropped_rows(earlier: pl.DataFrame, rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """The rows of a file's earlier versions that this one has withdrawn."""
    if table.name != "open_orders":  # It is exported as a whole; the rest may come by location.
        earlier = earlier.join(rows.select("location").unique(), on="location", how="semi")
    held = rows.select(*table.key, held=pl.lit(True))
    earlier = earlier.join(held, on=table.key, how="left", nulls_equal=True).with_columns(
        pl.col("held").fill_null(False)
    )
    if table.kind == "history":
        earlier = earlier.join(_days_exported_again(earlier), on="date", how="semi")
    return earlier.filter(~pl.col("held"), pl.col("repeater").is_null()).sort("id")


def _days_exported_again(earlier: pl.DataFrame) -> pl.DataFrame:
    """Days held again for the most part, or by half next to such a day. A credit note is not."""
    shares = earlier.group_by("date").agg(share=pl.col("held").mean()).sort("date")
    mostly = pl.col("share") > 0.5
    return shares.filter(mostly | ((pl.col("share") == 0.5) & (mostly.shift(1) | mostly.shift(-1))))


def _overruled(replaced: pl.DataFrame, table: Table, load: Load) -> list[str]:
    other = pl.when(pl.col("source") == load.source).then("repeater").otherwise("source")
    pairs = replaced.with_columns(other=other).filter(
        pl.col("other") != load.source, disagreeing(table)
    )
    warnings = []
    for (source,), rows in pairs.group_by("other", maintain_order=True):
        first = rows.row(0, named=True)
        warnings.append(
            f"{load.source} replaces {count(rows.height, 'row')} of {source} with other figures, "
            f"such as {describe_row(first)}: {describe_difference(first, table)[1]}."
        )
    return warnings


def _withdrawn(replaced: pl.DataFrame, dropped: pl.DataFrame, table: Table) -> list[str]:
    """Speak of what a new version of a history file took away."""
    if table.kind != "history":
        return []
    warnings = [
        f"The new {first['source']} no longer holds {count(dropped.height, 'row')} of days that "
        f"it exports again, such as {describe_row(first)}, so they no longer count."
        for first in dropped.head(1).iter_rows(named=True)
    ]
    if "units" in table.names:
        returns = replaced.filter(pl.col("units") < 0, pl.col("units" + OTHER) > 0)
        warnings += [
            f"The new {first['source']} has a return in place of an earlier quantity in "
            f"{count(returns.height, 'row')}, such as {describe_row(first)}; if it is a late "
            "credit note, export that whole day again."
            for first in returns.head(1).iter_rows(named=True)
        ]
    return warnings
