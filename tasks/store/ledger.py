"""The record of which files were read, and of each load of their rows."""

from collections.abc import Collection, Iterable
from dataclasses import astuple, dataclass
from datetime import date, datetime

from duckdb import DuckDBPyConnection


@dataclass(frozen=True)
class CheckedFile:
    """A file in extracts that a plan has checked, and need not read again while it is the same."""

    file: str
    sha256: str
    reading: str
    """The settings that read it."""
    known_columns: list[str]
    """All that the plan could read then. A release that knows more reads the file again."""
    warnings: list[str]


@dataclass(frozen=True)
class Load:
    """One version of a file or sheet whose rows were taken into the store."""

    number: int
    run: int
    """Loads that came in together share it. A later run wins over an earlier one."""
    plan_date: date
    loaded_at: datetime
    file: str
    source: str
    """The file, and the sheet if it has them."""
    table: str
    sha256: str
    reading: str
    row_count: int
    columns: list[str]
    """Those in which the file had values."""
    snapshot_dates: list[date]
    warnings: list[str]
    forgotten: bool = False
    withdrawn: bool = False
    """Of open orders: its file left extracts while another list of its date stayed."""


def checked_files(store: DuckDBPyConnection, plan: str) -> dict[str, CheckedFile]:
    """Give the files that the plan has checked, by name."""
    query = "SELECT * EXCLUDE (plan) FROM ledger.files WHERE plan = ? ORDER BY file"
    return {row[0]: CheckedFile(*row) for row in store.execute(query, [plan]).fetchall()}


def record_files(
    store: DuckDBPyConnection, plan: str, checked: Iterable[CheckedFile], present: Collection[str]
) -> None:
    """Note the files just checked, and drop those that have left the folder."""
    gone = "DELETE FROM ledger.files WHERE file NOT IN (SELECT unnest(?::VARCHAR[]))"
    store.execute(gone, [list(present)])
    for file in checked:
        store.execute("DELETE FROM ledger.files WHERE plan = ? AND file = ?", [plan, file.file])
        store.execute("INSERT INTO ledger.files VALUES (?, ?, ?, ?, ?, ?)", [plan, *astuple(file)])


def all_loads(store: DuckDBPyConnection, table: str | None = None) -> list[Load]:
    """Give the loads from the oldest to the newest, forgotten ones included."""
    query = "FROM ledger.loads WHERE table_name = coalesce(?, table_name) ORDER BY run, load"
    return [Load(*row) for row in store.execute(query, [table]).fetchall()]


def record_load(store: DuckDBPyConnection, load: Load) -> None:
    values = astuple(load)
    store.execute(f"INSERT INTO ledger.loads VALUES ({', '.join('?' * len(values))})", values)


def delete_load(store: DuckDBPyConnection, load: Load) -> None:
    """Remove a load and its rows, without restoring those that it replaced."""
    store.execute(f"DELETE FROM ingested.{load.table} WHERE load = ?", [load.number])
    store.execute("DELETE FROM ledger.loads WHERE load = ?", [load.number])


def leave_out(store: DuckDBPyConnection, load: Load) -> None:
    """Keep runs from taking in, or warning of, an undone load whose file is still in extracts."""
    store.execute("UPDATE ledger.loads SET forgotten = true WHERE load = ?", [load.number])
    store.execute("UPDATE ledger.files SET warnings = [] WHERE file = ?", [load.file])


def note_withdrawn_lists(store: DuckDBPyConnection, present: Collection[str]) -> None:
    """Mark the lists of open orders that left extracts while another of their date stayed."""
    lists = all_loads(store, "open_orders")
    newest = {load.source: load for load in lists}.values()
    there = [load for load in newest if load.file in present and not load.forgotten]
    days = {day for load in there for day in load.snapshot_dates}
    for load in lists:
        left = load.file not in present
        if left != load.withdrawn and days.intersection(load.snapshot_dates):
            query = "UPDATE ledger.loads SET withdrawn = ? WHERE load = ?"
            store.execute(query, [left, load.number])
