"""The store's record of held runs, and of what their approvals decided."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Literal

import polars as pl
from duckdb import DuckDBPyConnection

from tasks.store.frames import as_incoming, fetch

Answer = Literal["approved", "cancelled", "warned"]
"""How a hold was let through. "cancelled" approves it, but without our orders that the ERP never
listed, and "warned" is the answer of `safeguards = "warn"`."""


@dataclass(frozen=True)
class RecordedHold:
    token: str
    """Stands for the inputs and settings of the run."""
    doubts: str
    """As JSON."""
    answer: Answer | None


def holds_of(store: DuckDBPyConnection, plan: str, day: date) -> list[RecordedHold]:
    """Give them from the oldest to the newest."""
    query = "SELECT token, doubts, answer FROM ledger.holds WHERE plan = ? AND date = ?"
    found = store.execute(f"{query} ORDER BY held_at", [plan, day]).fetchall()
    return [RecordedHold(*row) for row in found]


def record_hold(store: DuckDBPyConnection, plan: str, day: date, hold: RecordedHold) -> None:
    """Add a hold, or replace the one with its token."""
    now = datetime.now(UTC).replace(tzinfo=None)
    store.execute("DELETE FROM ledger.holds WHERE token = ?", [hold.token])
    values = [plan, day, hold.token, now, hold.doubts, hold.answer]
    store.execute("INSERT INTO ledger.holds VALUES (?, ?, ?, ?, ?, ?)", values)


def mark_doubted(store: DuckDBPyConnection, plan: str, loads: Iterable[int]) -> None:
    """Note the loads that tonight's doubts rest on, in place of those of an earlier run."""
    store.execute("DELETE FROM ledger.doubted WHERE plan = ?", [plan])
    query = "INSERT INTO ledger.doubted SELECT ?, unnest(?::INTEGER[])"
    store.execute(query, [plan, sorted(set(loads))])


def doubted_loads(store: DuckDBPyConnection) -> set[int]:
    return {load for (load,) in store.execute("SELECT load FROM ledger.doubted").fetchall()}


def clear_doubted(store: DuckDBPyConnection, loads: Iterable[int]) -> None:
    query = "DELETE FROM ledger.doubted WHERE load IN (SELECT unnest(?::INTEGER[]))"
    store.execute(query, [list(loads)])


def answered_orders(store: DuckDBPyConnection, plan: str, day: date) -> pl.DataFrame:
    """Give the unlisted lines answered for by a date: whether each `counts`, and `asked_on`."""
    return fetch(
        store,
        "SELECT plan_date, location, sku, arg_max(counts, date) AS counts, "
        "min(asked_on) AS asked_on, max(arrival_date) AS arrival_date "
        "FROM ledger.unlisted_orders WHERE plan = ? AND date <= ? AND counts IS NOT NULL "
        "GROUP BY ALL",
        plan,
        day,
    )


def unlisted_orders(store: DuckDBPyConnection, plan: str, day: date) -> pl.DataFrame:
    """Give the unlisted lines that count on a date. While nobody has answered, they do."""
    return fetch(
        store,
        "SELECT plan_date, location, sku, units, arrival_date FROM ledger.unlisted_orders "
        "WHERE plan = ? AND date = ? AND counts IS NOT false",
        plan,
        day,
    )


def departed_locations(store: DuckDBPyConnection, plan: str, day: date) -> set[str]:
    """Give the locations that had left the exports by a date, and have not come back."""
    query = """
        SELECT location FROM ledger.departures AS gone WHERE plan = $plan AND date <= $day
        AND NOT EXISTS (
            FROM ledger.stock_days AS later WHERE later.location = gone.location
            AND later.date > gone.last_stock AND later.date <= $day
        )
    """
    return {name for (name,) in store.execute(query, {"plan": plan, "day": day}).fetchall()}


def drop_assumptions(store: DuckDBPyConnection, plan: str, day: date) -> None:
    """Take out what drafts assumed and nobody approved, and the date's own unlisted orders."""
    store.execute("DELETE FROM ledger.departures WHERE plan = ? AND NOT approved", [plan])
    store.execute(
        "DELETE FROM ledger.unlisted_orders WHERE plan = ? AND (date = ? OR counts IS NULL)",
        [plan, day],
    )


def approve_assumptions(store: DuckDBPyConnection, plan: str, day: date) -> None:
    """Let stand what the date's draft assumed: unlisted orders count, and locations have left."""
    of_draft = "WHERE plan = ? AND date = ?"
    store.execute(f"UPDATE ledger.departures SET approved = true {of_draft}", [plan, day])
    query = f"UPDATE ledger.unlisted_orders SET counts = true {of_draft} AND counts IS NULL"
    store.execute(query, [plan, day])


def record_assumptions(
    store: DuckDBPyConnection, plan: str, day: date, table: str, rows: pl.DataFrame
) -> None:
    """Add rows to `unlisted_orders` or `departures`, for the plan and date."""
    with as_incoming(store, rows.with_columns(plan=pl.lit(plan), date=day)):
        store.execute(f"INSERT INTO ledger.{table} BY NAME FROM incoming")
