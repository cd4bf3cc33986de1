"""The store's record of the files put in the drop folder."""

import json
from dataclasses import astuple, dataclass
from datetime import date, datetime, timedelta
from pathlib import Path

import polars as pl
from duckdb import DuckDBPyConnection

from tasks.store.published import recorded_rows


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


def orders_placed(store: DuckDBPyConnection, plan: str, first: date, before: date) -> pl.DataFrame:
    """For each date, what the suppliers were sent if anything was, and else what is published."""
    last = before - timedelta(1)
    published = recorded_rows(store, plan, "orders", first, last)
    if published is None:
        return pl.DataFrame()
    recorded = deliveries(store, plan, first, last)
    latest = {(each.date, each.supplier): each for each in recorded if not each.part.exists()}
    published = published.select("plan_date", "location", "sku", "units", "arrival_date")
    sent = [
        (
            day,
            line["location"],
            line["sku"],
            line["units"],
            date.fromisoformat(line["arrival_date"]),
        )
        for (day, _), delivery in latest.items()
        for line in json.loads(delivery.lines)
    ]
    others = published.filter(~pl.col("plan_date").is_in(sorted({each.date for each in recorded})))
    delivered = pl.DataFrame(sent, published.schema, orient="row")
    return pl.concat([others.with_columns(delivered=False), delivered.with_columns(delivered=True)])
