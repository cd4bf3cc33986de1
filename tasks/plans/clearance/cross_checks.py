"""The clearance plan's checks across tables."""

from datetime import date, timedelta

import polars as pl

from schemas.clearance.settings import ClearanceOptions, ClearanceSettings
from schemas.errors import Findings, Problem, count, name_some
from schemas.table import Tables
from solvers.clearance.planning.checks import check_tables


def cross_check(tables: Tables, settings: ClearanceSettings, day: date) -> Findings:
    """Check the tables against each other, and the plan date against the dates of the sale."""
    findings = Findings(*check_tables(tables, settings.clearance))
    findings.add(_check_date(settings.clearance, day))
    findings.warnings += _stock_at_closed_locations(tables)
    return findings


def _check_date(options: ClearanceOptions, day: date) -> Findings:
    findings, period = Findings(), options.periods_past(day) + 1
    if options.start is not None and period > options.periods:
        last = options.start + timedelta(options.periods * options.period_days - 1)
        findings.problems.append(
            Problem(
                f"The clearance ended on {last}, so the plan of {day} has no period left.",
                "Set clearance.start to the next sale, raise clearance.periods, or plan an "
                "earlier day with --date.",
                "surtido.toml",
            )
        )
    elif (began := options.period_start(day)) < day:
        findings.warnings.append(
            f"Period {period} of the clearance began on {began}, but the plan of {day} counts all "
            "its days as still to come."
        )
    return findings


def _stock_at_closed_locations(tables: Tables) -> list[str]:
    """Warn of stock that the latest export still shows at closed locations."""
    closed = tables["locations"].filter("closed")["location"]
    if closed.is_empty():
        return []
    history = tables["stock_history"].lazy()
    there = history.filter(
        pl.col("date") == history.select(pl.max("date")).collect(engine="streaming").item(),
        pl.col("location").is_in(closed.implode()),
        pl.col("units") > 0,
    ).collect(engine="streaming")
    if there.is_empty():
        return []
    return [
        f"Closed locations hold {count(sum(there['units']), 'unit')}, which the plan leaves "
        f"out: {name_some(there['location'].unique().sort())}."
    ]
