"""The store's record of the files put in the drop folder."""

from dataclasses import astuple, dataclass
from datetime import date, datetime
from pathlib import Path

from duckdb import DuckDBPyConnection

TRANSFERS_FROM = "transfers from "
"""With a location's name after it, this stands for the supplier in a delivery of transfers."""


@dataclass(frozen=True)
class Delivery:
    plan: str
    date: date
    supplier: str
    """Empty for lines that have none."""
    version: int
    """From 1, among those of its plan, date and supplier."""
    folder: str
    file: str
    delivered_at: datetime
    """In UTC."""
    lines: str
    """As JSON."""
    order_sha256: str
    """Of the whole order that it was part of."""

    @property
    def part(self) -> Path:
        """Where the file waits until it is recorded. While it is there, it is not delivered."""
        return Path(self.folder, f".{self.file}.part")


def deliveries(
    store: DuckDBPyConnection, plan: str | None, first: date, last: date
) -> list[Delivery]:
    """In the order in which they were made."""
    query = (
        "FROM delivered WHERE plan = coalesce(?, plan) AND date BETWEEN ? AND ? "
        "ORDER BY date, rowid"
    )
    return [Delivery(*row) for row in store.execute(query, [plan, first, last]).fetchall()]


def record_delivery(store: DuckDBPyConnection, delivery: Delivery) -> None:
    store.execute("INSERT INTO delivered VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", astuple(delivery))


def strike_delivery(store: DuckDBPyConnection, folder: Path, file: str) -> None:
    store.execute("DELETE FROM delivered WHERE folder = ? AND file = ?", [str(folder), file])


def has_delivered_to(store: DuckDBPyConnection, folder: Path) -> bool:
    return bool(store.execute("FROM delivered WHERE folder = ? LIMIT 1", [str(folder)]).fetchall())


def is_marked(store: DuckDBPyConnection, setting: str, folder: Path) -> bool:
    """Whether a marker was left under this `drop_folder` setting, or at this path under another."""
    query = "FROM ledger.drop_folders WHERE setting = ? OR folder = ?"
    return bool(store.execute(query, [setting, str(folder)]).fetchall())


def record_marker(store: DuckDBPyConnection, setting: str, folder: Path) -> None:
    query = "INSERT INTO ledger.drop_folders SELECT ?, ? EXCEPT FROM ledger.drop_folders"
    store.execute(query, [setting, str(folder)])
