"""The clearance plan's checks across tables."""

from datetime import date

import polars as pl

from schemas.clearance import cross_checks
from schemas.clearance.settings import ClearanceSettings
from schemas.errors import Findings, count, name_some
from schemas.table import Tables


def cross_check(tables: Tables, settings: ClearanceSettings, day: date) -> Findings:
    findings = Findings(*cross_checks.cross_check(tables, settings.clearance))
    start = settings.clearance.start
    if start is not None and start < day:
        findings.warnings.append(
            f"The clearance began on {start}, but the plan of {day} takes all its periods as "
            "still to come: set start and periods to what is left of it."
        )
    findings.warnings += _stranded(tables)
    return findings


def _stranded(tables: Tables) -> list[str]:
    """Stock that the latest export still shows at closed locations."""
    closed = tables["locations"].filter("closed")["location"]
    if closed.is_empty():
        return []
    there = tables["stock_history"].filter(
        pl.col("date") == pl.col("date").max(),
        pl.col("location").is_in(closed.implode()),
        pl.col("units") > 0,
    )
    if there.is_empty():
        return []
    return [
        f"Closed locations hold {count(sum(there['units']), 'unit')}, which the plan leaves "
        f"out: {name_some(there['location'].unique().sort())}."
    ]
