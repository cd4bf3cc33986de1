"""What customers still wait for on the morning of the plan date."""

from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

from schemas.errors import Findings, count
from schemas.settings import Settings
from tasks.runtime.job import Job
from tasks.store.frames import fetch
from tasks.store.layout import quoted
from tasks.store.ledger import all_loads


def customer_orders(
    store: DuckDBPyConnection, job: Job[Settings], findings: Findings, *, all_lists: bool
) -> pl.DataFrame:
    """Give the latest list up to the plan date, or every list up to then.

    An order that has fallen due since the list was exported is taken as sent.
    """
    table = job.tables["customer_orders"]
    loads = (load for load in all_loads(store, table.name) if not load.forgotten)
    days = (day for load in loads for day in load.snapshot_dates if day <= job.date)
    latest = max(days, default=job.date)
    rows = fetch(
        store,
        f'SELECT {quoted(*table.names)}, file, "row" FROM customer_orders '
        'WHERE date BETWEEN ? AND ? AND units > 0 ORDER BY date, file, "row"',
        date.min if all_lists else latest,
        job.date,
    )
    if all_lists or rows.is_empty():
        return rows
    fell_due = pl.col("due_date").is_between(latest, job.date, closed="left")
    sent = rows.filter(fell_due)
    if sent.height or (job.date - latest).days > job.settings.max_stock_age_days:
        since = f", and {count(sent.height, 'order')} due since then counted as sent"
        findings.warnings.append(
            f"The customers' orders in {rows['file'][0]} are from {latest}, so newer ones are "
            f"unknown{since if sent.height else ''}. Export them every day."
        )
    return rows.filter(~fell_due)
