"""What the safeguards last let through, against which they hold the next run."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass
from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

from schemas.table import Table
from tasks.store.frames import fetch
from tasks.store.layout import STORED_AS, has_table
from tasks.store.published import record_table


@dataclass(frozen=True)
class Accepted:
    """A date whose inputs were believed, or approved."""

    date: date
    last_load: int
    """Loads with a higher number came in afterwards."""
    position: float | None = None
    """The units in stock and on order that morning."""
    stock_written: float | None = None
    """When the newest stock file was last written, in seconds since 1970."""

    @property
    def known(self) -> str:
        """The SQL condition for the ingested rows that were current then."""
        return f"load <= {self.last_load} AND coalesce(replaced_by > {self.last_load}, true)"


def accepted_dates(store: DuckDBPyConnection, plan: str) -> list[Accepted]:
    """Give them from the oldest to the newest."""
    query = "SELECT * EXCLUDE (plan) FROM ledger.accepted WHERE plan = ? ORDER BY date"
    return [Accepted(*row) for row in store.execute(query, [plan]).fetchall()]


def last_load(store: DuckDBPyConnection) -> int:
    """Give the highest number that a load has had, even if that load has been deleted since."""
    [(number,)] = store.execute(
        "SELECT coalesce(max(load), 0) FROM "
        "(SELECT load FROM ledger.loads UNION ALL SELECT last_load FROM ledger.accepted)"
    ).fetchall()
    return int(number)


def accept(
    store: DuckDBPyConnection, plan: str, tables: Iterable[Table], new: Accepted, today: date
) -> None:
    """Make what the store holds now the plan's baseline.

    A run for an earlier date than the baseline's has not looked at the latest rows, so it vouches
    for none. A preview of a day still to come gives way to any later run.
    """
    previews = "DELETE FROM ledger.accepted WHERE plan = ? AND date > ?"
    store.execute(previews, [plan, max(new.date, today)])
    earlier = accepted_dates(store, plan)
    if earlier and earlier[-1].date > new.date:
        return
    store.execute("DELETE FROM ledger.accepted WHERE plan = ? AND date = ?", [plan, new.date])
    store.execute("INSERT INTO ledger.accepted VALUES (?, ?, ?, ?, ?)", [plan, *astuple(new)])
    store.execute("DELETE FROM ledger.doubted WHERE plan = ?", [plan])
    _copy_references(store, plan, tables)


def accept_what_was_published(
    store: DuckDBPyConnection, plan: str, tables: Iterable[Table]
) -> None:
    """Give a baseline to a plan that a release without safeguards published. Call before intake."""
    if accepted_dates(store, plan):
        return
    [(dates,)] = store.execute(
        """
        INSERT INTO ledger.accepted (plan, date, last_load)
        SELECT plan, date, (
            SELECT coalesce(max(load), 0) FROM ledger.loads
            WHERE plan_date <= date OR date = (SELECT max(date) FROM published WHERE plan = $plan)
        ) FROM (SELECT DISTINCT plan, date FROM published WHERE plan = $plan)
        """,
        {"plan": plan},
    ).fetchall()
    if dates:
        _copy_references(store, plan, tables)


def changed_reference(store: DuckDBPyConnection, plan: str, table: Table) -> pl.DataFrame | None:
    """Give a reference table's accepted rows, unless it had none or its files are the same."""
    copy = record_table(plan, table.name)
    if not has_table(store, "accepted", copy) or _is_unchanged(store, copy, table):
        return None
    rows = fetch(store, f"SELECT * EXCLUDE (load) FROM accepted.{copy}")
    return rows.rename({stored: name for name, stored in STORED_AS.items()}, strict=False)


def _copy_references(store: DuckDBPyConnection, plan: str, tables: Iterable[Table]) -> None:
    given = {name for (name,) in store.execute("SELECT table_name FROM ledger.loads").fetchall()}
    for table in tables:
        if table.kind != "reference":
            continue
        copy = record_table(plan, table.name)
        if table.name not in given:
            store.execute(f"DROP TABLE IF EXISTS accepted.{copy}")
        elif not (has_table(store, "accepted", copy) and _is_unchanged(store, copy, table)):
            store.execute(
                f"CREATE OR REPLACE TABLE accepted.{copy} AS "
                f"SELECT rows.* EXCLUDE (replaced_by, repeat_id), source AS file "
                f"FROM ingested.{table.name} AS rows JOIN ledger.loads USING (load)"
            )


def _is_unchanged(store: DuckDBPyConnection, copy: str, table: Table) -> bool:
    loads = "SELECT list(DISTINCT load ORDER BY load) FROM"
    [(then, now)] = store.execute(
        f"SELECT ({loads} accepted.{copy}), ({loads} ingested.{table.name})"
    ).fetchall()
    return bool(then == now)
