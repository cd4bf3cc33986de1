"""Gather a plan's tables as of its date."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

from schemas.errors import Findings, Problem
from schemas.settings import Settings
from schemas.table import Table, Tables
from tasks.as_of.open_orders import expected_orders
from tasks.as_of.own_orders import with_own_orders
from tasks.as_of.published import last_published
from tasks.as_of.references import one_row_per_key
from tasks.as_of.sales import sales_in_units
from tasks.as_of.stock import check_stock, latest_stock, roll_forward, stock_history
from tasks.job import Job
from tasks.store.frames import fetch
from tasks.store.layout import quoted
from tasks.store.ledger import Load, all_loads, checked_files

_SLICE_ROWS = 250_000


def as_of(
    store: DuckDBPyConnection, job: Job[Settings], unreadable: frozenset[str] = frozenset()
) -> tuple[Tables, Findings]:
    """Give history before the date, references as they are now, and that morning's state.

    `stock` is each location's latest, brought up to the date, and `open_orders` is what is still
    to come. The earlier snapshots are in `stock_history`, and the orders that fell due before
    the date in `past_receipts`. Tables in `unreadable` are incomplete, and are not complained of.
    """
    findings = Findings()
    tables = {name: _visible_rows(store, table, job.date) for name, table in job.tables.items()}
    for name, table in job.tables.items():
        if table.kind == "reference":
            tables[name] = one_row_per_key(tables[name], table, findings)
    if "sales" in tables and "products" not in unreadable:
        tables["sales"] = sales_in_units(tables["sales"], tables.get("products"), findings)
    if "stock" in tables:
        heeded = Findings() if job.tables["stock"].past_only else findings
        tables |= _state_that_morning(store, job, tables, heeded, "stock" not in unreadable)
        if tables["stock_history"].is_empty() and not job.settings.needs(job.tables["stock"]):
            unused = _dated_later(store, job.tables["stock"], job.date)
            heeded.warnings += [str(unused)] if unused else []
    for name, table in job.tables.items():
        if job.settings.needs(table) and tables[name].is_empty() and name not in unreadable:
            findings.problems.append(_missing_table(store, table, job.date))
    return {**tables, **last_published(store, job)}, findings


def _visible_rows(store: DuckDBPyConnection, table: Table, day: date) -> pl.DataFrame:
    columns = quoted(*table.names)
    if table.kind == "history":
        # Straight from the table: history is large, and has no use for file names.
        query = (
            f"SELECT {columns} FROM ingested.{table.name} WHERE replaced_by IS NULL AND date < ?"
        )
        return fetch(store, query, day)
    if table.kind == "snapshot":
        return _snapshots(store, table, day)
    return fetch(store, f'SELECT {columns}, file, "row" FROM {table.name} ORDER BY file, "row"')


def _snapshots(store: DuckDBPyConnection, table: Table, day: date) -> pl.DataFrame:
    """By date, file and row. They are mostly stored so, and sorting millions takes gigabytes."""
    query = f'SELECT {quoted(*table.names)}, load, "row" FROM ingested.{table.name}'
    rows = fetch(store, f"{query} WHERE replaced_by IS NULL AND date <= ?", day)
    sources = {load.number: load.source for load in all_loads(store)}
    file = pl.col("load").replace_strict(sources, return_dtype=pl.String).alias("file")
    order = ("date", "file", "row")
    # Slices that overlap by a row, because the test takes as much room as the rows it is given.
    parts = (rows.slice(at, _SLICE_ROWS + 1) for at in range(0, rows.height, _SLICE_ROWS))
    in_order = all(part.with_columns(file).is_sorted(*order) for part in parts)
    rows = rows.select(*table.names, file, "row")
    return rows if in_order else rows.sort(order)


def _state_that_morning(
    store: DuckDBPyConnection, job: Job[Settings], tables: Tables, findings: Findings, check: bool
) -> Tables:
    history = stock_history(tables["stock"], job)
    stock = latest_stock(history, tables)
    if check and not history.is_empty():
        findings.problems += check_stock(stock, history, tables, job)
    loads = [
        each for each in all_loads(store) if each.table == "open_orders" and not each.forgotten
    ]
    exports = [
        (day, load.source) for load in loads for day in load.snapshot_dates if day <= job.date
    ]
    orders = expected_orders(tables["open_orders"], sorted(exports), stock, job, findings)
    orders = with_own_orders(store, job, orders, tables["open_orders"], exports, stock, findings)
    if exports:
        present = checked_files(store, job.plan)
        findings.warnings += _still_counted(store, loads, max(exports)[0], present)
    return {
        "stock": roll_forward(stock, tables["sales"], orders.received, job, findings),
        "stock_history": history.select("date", "location", "sku", "units"),
        "open_orders": orders.to_come,
        "past_receipts": orders.past,
    }


def _still_counted(
    store: DuckDBPyConnection, loads: Sequence[Load], day: date, present: Collection[str]
) -> Iterator[str]:
    """Lists of one date combine, even where the second was meant to take the place of the first."""
    loads = [load for load in loads if day in load.snapshot_dates]
    kept = [load.source for load in loads if load.file in present]
    query = (
        "SELECT DISTINCT load, repeated_by FROM ingested.open_orders "
        "WHERE date = ? AND replaced_by IS NULL"
    )
    left = {load.number: load.file for load in loads if load.file not in present}
    gone = {
        left[owner]
        for owner, repeater in store.execute(query, [day]).fetchall()
        if owner in left and (repeater is None or repeater in left)
    }
    for file in sorted(gone) if kept else ():
        yield (
            f"{file} has left extracts, but its open orders of {day} still count beside those of "
            f"{kept[-1]}; if that took its place, run `surtido forget` on {file}."
        )


def _dated_later(store: DuckDBPyConnection, table: Table, day: date) -> Problem | None:
    """Of a table that shows no rows on that day."""
    query = f"SELECT date, file FROM {table.name} ORDER BY date, file LIMIT 1"
    for first, file in store.execute(query).fetchall():
        return Problem(
            f"The plan of {day} cannot use it: the first {table.name} rows are of {first}.",
            "Plan a later date, or correct the file's dates.",
            file,
            column="date",
        )
    return None


def _missing_table(store: DuckDBPyConnection, table: Table, day: date) -> Problem:
    if table.kind != "reference" and (problem := _dated_later(store, table, day)):
        return problem
    needed = [c.name for c in table.columns if c.required or c.name in table.one_of[:1]]
    return Problem(
        f"There are no rows for the {table.name} table.",
        f"Add a file such as {table.name}.csv, with the columns {', '.join(needed)}.",
        "extracts",
    )
