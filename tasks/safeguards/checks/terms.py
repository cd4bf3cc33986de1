"""Reference tables and columns stay: they are edited a little at a time, and do not go missing."""

import re
from collections.abc import Iterator
from datetime import timedelta
from functools import partial

import polars as pl
from polars import col

from schemas.errors import count, name_some
from schemas.table import Column, Table
from tasks.safeguards.doubt import Doubt, Evidence, figure
from tasks.safeguards.night import MOST_EVIDENCE, USUAL_DAYS, Night
from tasks.store.baseline import changed_reference
from tasks.store.frames import fetch

_PLANNERS_OWN = ("overrides", "blocks", "shipment_caps", "promotions", "supplier_closures")
"""Tables of exceptions, whose rows come and go."""
_LABELS = ("name", "note", "supplier_sku")
_DISPENSABLE = ("date", "location", "order_id", "order_date", "origin", "units", "hectolitres")
"""Columns of dated tables that change no plan when they go, or that validation watches."""
_FIX = "Export it again, whole and with all its columns. If the change is meant, approve the run."


def changed_terms(night: Night) -> Iterator[Doubt]:
    for table in night.job.tables.values():
        if table.kind != "reference":
            yield from _lost_columns(night, table)
        elif table.name not in _PLANNERS_OWN:
            before = changed_reference(night.store, night.job.plan, table)
            if before is not None:
                yield from _compare(night, table, before)


def _lost_columns(night: Night, table: Table) -> Iterator[Doubt]:
    """Doubt a new export without a column that the last three of its kind all filled."""
    loads = [load for load in night.loads if load.table == table.name and load.row_count]
    accepted = [load for load in loads if load.number <= night.baseline.last_load]
    series = partial(re.sub, r"\d", "")
    for load in loads:
        if load.number <= night.baseline.last_load:
            continue
        earlier = [each for each in accepted if series(each.source) == series(load.source)][-3:]
        lost = [
            name
            for name in table.names
            if earlier and name not in (*load.columns, *_DISPENSABLE)
            if all(name in each.columns for each in earlier)
        ]
        if lost and night.hashes.get(load.file) == load.sha256:
            message = f"It has nothing in {name_some(lost)}, which it used to give."
            yield Doubt("columns", message, _FIX, (load.source,), loads=(load.number,))


def _compare(night: Night, table: Table, before: pl.DataFrame) -> Iterator[Doubt]:
    now = fetch(night.store, f"FROM {table.name}")
    if "date" in table.key:
        before = before.filter(col("date").is_null() | (col("date") >= night.job.date))
    before, now = (_one_per_key(rows, table) for rows in (before, now))
    files = tuple((now if now.height else before)["file"].unique().sort().head(3))
    key = [name for name in table.key if name in before]

    def doubt(message: str, rows: pl.DataFrame, column: str | None = None) -> Doubt:
        evidence = (_evidence(row, key, column) for row in rows.head(MOST_EVIDENCE).to_dicts())
        return Doubt("terms", message, _FIX, files, tuple(evidence), rows.height)

    if now.is_empty():
        if before.height:
            had = count(before.height, "row")
            yield doubt(
                f"The {table.name} table is gone or empty, and it had {had}.", before.clear()
            )
        return
    lost = _in_use(night, before.join(now, on=key, how="anti", nulls_equal=True))
    is_list = table.key == ("sku",)  # A product that is not listed is not planned at all.
    if lost.height >= (0.03 * before.height if is_list else max(3, 0.1 * before.height)):
        of_all = f"{lost.height:,} of its {count(before.height, 'row')}"
        yield doubt(f"The {table.name} table has lost {of_all}.", lost.sort("file", "row"))
    pairs = now.join(before, on=key, nulls_equal=True, suffix="_before").sort("file", "row")
    for column in table.columns:
        name = column.name
        if name in (*key, *_LABELS) or name not in before:
            continue
        if (blank := _emptied(pairs, column)).height:
            message = f"It no longer gives {name} for {count(blank.height, 'row')} that had one."
            yield doubt(message, blank, name)
        elif (changed := _changed_at_once(pairs, column)).height:
            of_all = f"{changed.height:,} of {count(pairs.height, 'row')}"
            yield doubt(f"Its {name} has changed at once for {of_all}.", changed, name)


def _emptied(pairs: pl.DataFrame, column: Column) -> pl.DataFrame:
    """Give the rows that have lost their value, if they are many or all that had one."""
    given = pairs.drop_nulls(f"{column.name}_before")
    if column.default is not None:
        given = given.filter(col(f"{column.name}_before") != column.default)
    blank = given.filter(col(column.name).is_null())
    return blank if blank.height >= min(given.height, max(3, 0.2 * given.height)) else blank.clear()


def _changed_at_once(pairs: pl.DataFrame, column: Column) -> pl.DataFrame:
    """Give the rows whose value has changed, if they are many or several have changed wildly."""
    now, before = col(column.name), col(f"{column.name}_before")
    if column.type == "flag":  # A blank is a no.
        pairs = pairs.with_columns(now.fill_null(False), before.fill_null(False))
    given = pairs.filter(before.is_not_null())

    def by_a_factor(factor: float) -> pl.DataFrame:
        return given.filter(
            (now.abs() > factor * before.abs()) | (before.abs() > factor * now.abs())
        )

    if column.type == "date":
        return given.clear()
    changed = by_a_factor(1.25) if column.type == "number" else given.filter(now != before)
    is_wild = column.type == "number" and by_a_factor(3).height >= max(2, 0.1 * given.height)
    return changed if is_wild or changed.height >= max(3, 0.3 * given.height) else changed.clear()


def _one_per_key(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    key = [name for name in table.key if name in rows]
    return rows.group_by(key, maintain_order=True).agg(pl.all().drop_nulls().first())


def _in_use(night: Night, rows: pl.DataFrame) -> pl.DataFrame:
    """Leave out the rows of SKUs that are discontinued, or have stopped selling."""
    if "discontinued" in rows:
        rows = rows.filter(~col("discontinued").fill_null(False))
    if "sku" not in rows or not night.sales_dates or rows.is_empty():
        return rows
    recent = night.sales_between(night.job.date - timedelta(USUAL_DAYS), night.job.date)
    selling = recent.select(col("sku").unique()).collect()["sku"]
    return rows.filter(col("sku").is_null() | col("sku").is_in(selling.implode()))


def _evidence(row: dict[str, object], key: list[str], column: str | None) -> Evidence:
    location, sku = (str(row[n]) if n in key and row[n] else None for n in ("location", "sku"))
    rest = ", ".join(str(row[n]) for n in key if n not in ("location", "sku") and row[n]) or None
    if column is None:
        return Evidence(location, sku, rest, "a row", "nothing", str(row["file"]))
    expected, found = figure(row[f"{column}_before"]), figure(row[column])
    return Evidence(location, sku, rest, expected, found, str(row["file"]), int(str(row["row"])))
