"""The store's record of the orders that were delivered, by any channel."""

from dataclasses import astuple, dataclass, replace
from datetime import UTC, date, datetime
from pathlib import Path

from duckdb import DuckDBPyConnection

TRANSFERS_FROM = "transfers from "
"""With a location's name after it, this stands for the supplier in a delivery of transfers."""
WEBHOOK, MAIL = "webhook", "mail"
"""These stand for the folder in a delivery by those channels."""


def channel_of(place: str) -> str:
    """All drop folders are one channel, so that moving the folder orders nothing again."""
    return place if place in (WEBHOOK, MAIL) else "folder"


@dataclass(frozen=True)
class Delivery:
    plan: str
    date: date
    supplier: str
    """Empty for lines that have none."""
    version: int
    """From 1, among those of its plan, date and supplier."""
    folder: str
    """A path, an address without its login, WEBHOOK or MAIL."""
    file: str
    delivered_at: datetime | None
    """In UTC. It is missing while nobody knows whether the order arrived."""
    lines: str
    """As JSON."""
    order_sha256: str
    """Of the whole order that it was part of."""

    @property
    def part(self) -> Path:
        """Where the file waits until it is recorded. While it is there, it is not delivered."""
        return Path(self.folder, f".{self.file}.part")

    @property
    def is_waiting(self) -> bool:
        is_local = channel_of(self.folder) == "folder" and "://" not in self.folder
        return is_local and self.part.exists()

    @property
    def is_unsure(self) -> bool:
        return self.delivered_at is None

    @property
    def is_transfer(self) -> bool:
        return self.supplier.startswith(TRANSFERS_FROM)

    @property
    def name(self) -> str:
        return self.file.removesuffix(".csv")

    @property
    def handle(self) -> str:
        """Names this send among those of all channels."""
        return f"{channel_of(self.folder)}:{self.name}"

    @property
    def doubt(self) -> str:
        """What to tell the user while it is unsure."""
        whom = self.supplier if self.is_transfer else f"order for {self.supplier or 'no supplier'}"
        return (
            f"It is not known whether the {whom} of {self.date} arrived by "
            f"{channel_of(self.folder)}, and it counts as placed. Find out, then run: "
            f"surtido settle DIR {self.handle} --arrived (or --lost)"
        )

    def unconfirmed(self) -> "Delivery":
        return replace(self, delivered_at=None)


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


def unsure_deliveries(store: DuckDBPyConnection, plan: str | None) -> list[Delivery]:
    """Give the sends that are in doubt, unless a later version has replaced them."""
    query = """
        FROM delivered AS sent WHERE plan = coalesce(?, plan) AND delivered_at IS NULL
        AND NOT EXISTS (
            FROM delivered AS later WHERE later.version > sent.version
            AND (later.plan, later.date, later.supplier, later.folder)
                = (sent.plan, sent.date, sent.supplier, sent.folder)
        ) ORDER BY date, rowid
    """
    return [Delivery(*row) for row in store.execute(query, [plan]).fetchall()]


def confirm_delivery(store: DuckDBPyConnection, delivery: Delivery) -> None:
    query = "UPDATE delivered SET delivered_at = ? WHERE folder = ? AND file = ?"
    store.execute(query, [datetime.now(UTC).replace(tzinfo=None), delivery.folder, delivery.file])


def strike_delivery(store: DuckDBPyConnection, folder: str, file: str) -> None:
    store.execute("DELETE FROM delivered WHERE folder = ? AND file = ?", [folder, file])


def has_delivered_to(store: DuckDBPyConnection, folder: Path) -> bool:
    return bool(store.execute("FROM delivered WHERE folder = ? LIMIT 1", [str(folder)]).fetchall())


def is_marked(store: DuckDBPyConnection, setting: str, folder: Path) -> bool:
    """Whether a marker was left under this `drop_folder` setting, or at this path under another."""
    query = "FROM ledger.drop_folders WHERE setting = ? OR folder = ?"
    return bool(store.execute(query, [setting, str(folder)]).fetchall())


def record_marker(store: DuckDBPyConnection, setting: str, folder: Path) -> None:
    query = "INSERT INTO ledger.drop_folders SELECT ?, ? EXCEPT FROM ledger.drop_folders"
    store.execute(query, [setting, str(folder)])
