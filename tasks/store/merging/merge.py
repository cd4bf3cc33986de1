"""Merge one file's dated rows into those already stored."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from schemas.catalogue import all_tables
from schemas.table import Table
from tasks.store.frames import as_incoming
from tasks.store.layout import STORED_AS
from tasks.store.ledger import Load
from tasks.store.merging.overlap import identical, pair_up
from tasks.store.merging.pairing import in_parts
from tasks.store.merging.repeats import record_repeats
from tasks.store.merging.replacements import overruled, returns, upheld_warnings, warnings_of
from tasks.store.merging.shared_rows import (
    drop_shared_rows,
    note_rows_given_again,
    repeating_sources,
)

_LINE_AND_DATE = ("date", "location", "sku")


@dataclass(frozen=True)
class _Compared:
    """What is left to do once the file's rows have met the stored ones."""

    known: pl.DataFrame
    """at: the file's rows that are stored already."""
    outranked: pl.DataFrame
    """at, replaced_by: those that a later run has corrected."""
    shares: pl.DataFrame
    """date, rows, held: how many rows of the file's earlier versions it holds again."""
    lacking: pl.DataFrame
    """The rows of those versions that no file holds now."""
    shared: pl.DataFrame
    """Rows that it no longer holds, and that other files gave too."""
    overruled: pl.DataFrame
    returns: pl.DataFrame


def insert_rows(store: DuckDBPyConnection, load: Load, rows: pl.DataFrame) -> None:
    if all_tables()[load.table].kind == "reference":  # Those rows are never marked as replaced.
        rows = rows.rename(STORED_AS, strict=False)
    with as_incoming(store, rows):
        store.execute(
            f"INSERT INTO ingested.{load.table} BY NAME SELECT *, ? AS load FROM incoming",
            [load.number],
        )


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
    note_rows_given_again(store, table, load, rows)
    parts = [
        _compare(store, table, load, some, stored, present)
        for some, stored in in_parts(store, table, load, rows, but=adds_to)
    ]
    if not parts:
        insert_rows(store, load, rows)
        return []
    found = _Compared(*(pl.concat(getattr(p, f.name) for p in parts) for f in fields(_Compared)))
    dropped = found.lacking
    if table.kind == "history":
        dropped = dropped.filter(pl.col("date").is_in(_days_exported_again(found.shares).implode()))
    shared = drop_shared_rows(store, table, load, found.shared, present)
    by_all = shared.filter(pl.col("other").is_null())
    dropped = pl.concat([each.select("id", *_LINE_AND_DATE) for each in (dropped, by_all)])
    _retire(store, load, dropped["id"])
    insert_rows(store, load, _news(rows, found))
    warnings = warnings_of(table, load, found.overruled, dropped, found.returns)
    return warnings + upheld_warnings(table, load, shared.drop_nulls("other"))


def _compare(
    store: DuckDBPyConnection,
    table: Table,
    load: Load,
    rows: pl.DataFrame,
    stored: pl.DataFrame,
    present: Collection[str],
) -> _Compared:
    """Mark the stored rows of one part as repeated or replaced."""
    own = pl.col("source") == load.source
    repeated_before = (pl.col("repeater") == load.source).fill_null(False)
    pairs = pair_up(rows, stored, table).with_columns(
        # Rows that were added together are replaced together.
        repeated=identical(table) & pl.col("at").is_unique(),
        # Only a file read again under new settings meets rows of a later run.
        outranked=pl.col("run") > load.run,
    )
    replaced = pairs.filter(~pl.col("repeated"), ~pl.col("outranked"))
    outranked = pairs.filter(~pl.col("repeated"), "outranked").unique("at", keep="first")
    record_repeats(store, load, pairs.filter("repeated", ~own, ~repeated_before))
    _retire(store, load, replaced["id"])

    inherited = repeated_before & ~pl.col("file").is_in(list(present))
    given = stored.filter(own | repeated_before).select(
        "id",
        *_LINE_AND_DATE,
        held=pl.col("id").is_in(pairs["id"].implode()),
        shared=pl.col("repeater").is_not_null() & ~inherited,
        owned=own | inherited,
    )
    earlier = given.filter("owned")
    return _Compared(
        known=pairs.filter("repeated").select("at"),
        outranked=outranked.select("at", replaced_by="load"),
        shares=earlier.group_by("date").agg(rows=pl.len(), held=pl.sum("held")),
        lacking=earlier.filter(~pl.col("held"), ~pl.col("shared")),
        shared=_shared_and_lacking(store, load, stored, pairs["id"], inherited),
        overruled=overruled(replaced, table, load),
        returns=returns(replaced.filter(own), table),
    )


def _shared_and_lacking(
    store: DuckDBPyConnection,
    load: Load,
    stored: pl.DataFrame,
    held_ids: pl.Series,
    inherited: pl.Expr,
) -> pl.DataFrame:
    """The rows that this source and others gave, and that it lacks on a day it exports again."""
    rows = stored.select(
        *("id", *_LINE_AND_DATE, "source", "file", "repeat_id"),
        held=pl.col("id").is_in(held_ids.implode()),
        inherited=inherited,
    )
    held = pl.col("held")
    repeats = repeating_sources(store, rows.filter(~held)["repeat_id"]).filter(source=load.source)
    repeated = pl.col("repeat_id").is_in(repeats["repeat_id"].implode())
    given = rows.filter(held | repeated | (pl.col("source") == load.source))
    is_shared = pl.col("repeat_id").is_not_null() & ~pl.col("inherited")
    return given.filter(~held, is_shared, held.mean().over("date") > 0.5)


def _news(rows: pl.DataFrame, found: _Compared) -> pl.DataFrame:
    if not found.outranked.is_empty():
        winners = pl.repeat(None, rows.height, dtype=pl.Int32, eager=True)
        rows = rows.with_columns(replaced_by=winners.scatter(*found.outranked))
    is_news = np.ones(rows.height, dtype=bool)
    is_news[found.known["at"].to_numpy()] = False
    return rows.filter(is_news)


def _retire(store: DuckDBPyConnection, load: Load, ids: pl.Series) -> None:
    if ids.is_empty():
        return
    with as_incoming(store, ids.to_frame()):
        store.execute(
            f"UPDATE ingested.{load.table} SET replaced_by = ? WHERE rowid IN (FROM incoming)",
            [load.number],
        )


def _days_exported_again(shares: pl.DataFrame) -> pl.Series:
    """Days held again for the most part, or by half next to such a day. A credit note is not."""
    shares = shares.group_by("date").agg(share=pl.sum("held") / pl.sum("rows")).sort("date")
    mostly = pl.col("share") > 0.5
    by_half = (pl.col("share") == 0.5) & (mostly.shift(1) | mostly.shift(-1))
    return shares.filter(mostly | by_half)["date"]
