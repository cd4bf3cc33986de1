"""Whether last night's exports arrived."""

from datetime import date, timedelta

import polars as pl

from schemas.errors import name_some
from schemas.settings import Settings
from schemas.table import Tables
from solvers.calendar import Periods
from solvers.demand.coverage import days_per_row
from solvers.demand.months import MONTH, are_monthly, month_after
from tasks.runtime.job import Job


def stale_extracts(job: Job[Settings], tables: Tables) -> list[str]:
    """Say of the stock, and of the sales, if an open day has passed since they end."""
    if "stock_history" not in tables or tables["stock"].is_empty():
        return []
    found = []
    latest = tables["stock_history"].lazy().group_by("location").agg(pl.max("date"))
    in_use = latest.join(tables["stock"].lazy().select("location").unique(), on="location")
    counted = in_use.sort("date", "location").collect(engine="streaming")
    for (day,), places in counted.group_by("date", maintain_order=True):
        if _open_since(job, day):
            found.append(f"The stock of {name_some(places['location'])} is from {day}.")
    if not (sold := tables["sales"]["date"].unique().sort()).is_empty():
        length = days_per_row(sold)
        missing_from = sold[-1] + timedelta(length)
        if are_monthly(sold, job.date):  # A month's totals may take a fortnight to come.
            length, missing_from = MONTH + 15, month_after(sold[-1])
        if (job.date - missing_from).days >= length and _open_since(job, missing_from):
            found.append(f"The sales end on {missing_from - timedelta(1)}.")
    return found


def _open_since(job: Job[Settings], day: date) -> bool:
    days = (job.date - day).days
    return days > 0 and bool(Periods.of(job.settings, day, 1, days).is_open.any())
