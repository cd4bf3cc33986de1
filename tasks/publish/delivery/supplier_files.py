"""Split an order into a file for each supplier, leaving out those that were sent already."""

import hashlib
import json
import re
import unicodedata
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path

import polars as pl

from schemas.settings import Settings
from tasks.runtime.bundle import Bundle
from tasks.runtime.job import Job
from tasks.store.delivered import TRANSFERS_FROM, WEBHOOK, Delivery, channel_of


@dataclass(frozen=True)
class Parcel:
    """What one channel is to take to one supplier."""

    delivery: Delivery
    lines: pl.DataFrame
    replaces: Delivery | None
    is_repeat: bool = False
    """It was posted before, and the webhook's answer was lost."""


def parcels_due(
    job: Job[Settings], place: str, records: Bundle, sent: list[Delivery]
) -> list[Parcel]:
    """Give what a folder, the webhook or the mail has yet to get.

    A supplier whose lines have all gone gets a replacement with only a header.

    The transfers that leave one location have a file too, as if it were a supplier.
    """
    orders = records.table("orders").drop("reason", strict=False)
    supplier = pl.col("supplier").fill_null("") if "supplier" in orders.columns else pl.lit("")
    names, text = set(orders.with_columns(to=supplier)["to"]), _as_json(orders)
    transfers, origin = None, TRANSFERS_FROM + pl.col("origin")
    if "transfers" in records.names:
        transfers = records.table("transfers").drop("reason")
        names |= set(transfers.select(origin).to_series())
        text += _as_json(transfers) if transfers.height else ""
    earlier: dict[str, list[Delivery]] = {}
    for each in sent:
        if channel_of(each.folder) == channel_of(place):
            earlier.setdefault(each.supplier, []).append(each)
    whole = hashlib.sha256(text.encode()).hexdigest()
    now = datetime.now(UTC).replace(tzinfo=None)
    parcels = []
    for name in sorted({*names, *earlier}):
        lines, versions = orders.filter(supplier == name), earlier.get(name, [])
        if transfers is not None and name.startswith(TRANSFERS_FROM) and lines.is_empty():
            lines = transfers.filter(origin == name)
        is_repeat = bool(versions) and versions[-1].lines == _as_json(lines)
        if is_repeat and not (place == WEBHOOK and versions.pop().is_unsure):
            continue
        last = versions[-1] if versions else None
        version = last.version + 1 if last else 1
        mark = f"-v{version}-replaces-v{version - 1}" if last else ""
        file = f"{job.plan}-{job.date}-{_file_safe(name)}{mark}.csv"
        delivery = Delivery(
            job.plan, job.date, name, version, place, file, now, _as_json(lines), whole
        )
        parcels.append(Parcel(delivery, lines, last, is_repeat))
    return parcels


def supplier_workbook(plan: str, day: date, supplier: str) -> Path:
    """Return where a supplier's own workbook lies within the plan's folder."""
    return Path("suppliers", f"{plan}-{day}-{_file_safe(supplier)}.xlsx")


def _as_json(lines: pl.DataFrame) -> str:
    return json.dumps(lines.to_dicts(), default=str, ensure_ascii=False)


def _file_safe(supplier: str) -> str:
    """The hash keeps apart the names that lose their difference here, such as A/B and a b."""
    if not supplier:
        return "no-supplier"
    plain = unicodedata.normalize("NFKD", supplier).encode("ascii", "ignore").decode().lower()
    words = "-".join(re.findall("[a-z0-9]+", plain))[:40].strip("-")
    return f"{words or 'supplier'}-{hashlib.sha256(supplier.encode()).hexdigest()[:8]}"
