"""Split an order into a file for each supplier, leaving out those that were sent already."""

import hashlib
import json
import re
import unicodedata
from datetime import UTC, date, datetime
from pathlib import Path

import polars as pl

from schemas.settings import Settings
from tasks.runtime.bundle import Bundle
from tasks.runtime.job import Job
from tasks.store.delivered import TRANSFERS_FROM, Delivery


def files_due(
    job: Job[Settings], folder: Path, records: Bundle, sent: list[Delivery]
) -> list[tuple[Delivery, pl.DataFrame]]:
    """A supplier whose lines have all gone gets a replacement with only a header.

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
    latest = {each.supplier: each for each in sent}
    whole = hashlib.sha256(text.encode()).hexdigest()
    now = datetime.now(UTC).replace(tzinfo=None)
    files = []
    for name in sorted({*names, *latest}):
        lines, last = orders.filter(supplier == name), latest.get(name)
        if transfers is not None and name.startswith(TRANSFERS_FROM) and lines.is_empty():
            lines = transfers.filter(origin == name)
        if last and last.lines == _as_json(lines):
            continue
        version = last.version + 1 if last else 1
        mark = f"-v{version}-replaces-v{version - 1}" if last else ""
        file = f"{job.plan}-{job.date}-{_file_safe(name)}{mark}.csv"
        delivery = Delivery(
            job.plan, job.date, name, version, str(folder), file, now, _as_json(lines), whole
        )
        replaces = pl.lit(last.file if last else None, pl.String)
        files.append((delivery, lines.with_columns(order_date=job.date, replaces=replaces)))
    return files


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
