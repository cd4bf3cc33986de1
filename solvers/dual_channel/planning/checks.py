"""Input checks on the items, their sales and their stock."""

from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl

from schemas.dual_channel.settings import DualChannelSettings
from schemas.errors import Findings
from schemas.table import Tables
from solvers.demand.spacing import check_spacing
from solvers.dual_channel.planning.items import (
    IS_STORE,
    LACKS_DEMAND,
    LACKS_DEMAND_SD,
    by_channel,
    warn_of,
)
from solvers.findings import refuse


def check_items(tables: Tables, settings: DualChannelSettings, day: date) -> Findings:
    """Return the problems that stop the run, and the warnings."""
    known = by_channel(tables)
    items = known["channel_items"]
    repeated = items.filter(~pl.struct("sku", "channel").is_first_distinct())
    findings = Findings(
        [*refuse(repeated, "channel", "{sku} has another {channel} row.", "Keep one of the two.")],
        [*_missing_area_warnings(known, items)],
    )
    findings.add(_check_sales(known["sales"], items, settings, day))
    return findings


def _check_sales(
    sales: pl.DataFrame, items: pl.DataFrame, settings: DualChannelSettings, day: date
) -> Findings:
    """Check that the sales can supply the demand figures that the items leave blank."""
    findings, days = Findings(), settings.dual_channel.history_days
    recent = sales.filter(pl.col("date") >= day - timedelta(days))
    if recent.is_empty():
        findings.problems += refuse(
            items.filter(LACKS_DEMAND),
            "annual_demand",
            "{sku} ({channel}) has no annual_demand, and there are no sales at the location store "
            f"or online in the {days} days (history_days) before {day}.",
            "Fill it in, or add recent sales whose location is the channel.",
        )
        return findings
    if items.select((LACKS_DEMAND | LACKS_DEMAND_SD).any()).item():
        findings.problems += check_spacing(sales, settings, day)
    if "store" not in recent["location"]:
        findings.warnings += warn_of(
            items,
            IS_STORE & LACKS_DEMAND,
            "There are no recent sales at the location store, so only online demand counts for {}.",
        )
    return findings


def _missing_area_warnings(known: Tables, items: pl.DataFrame) -> Iterator[str]:
    stocked = set(known["stock"]["location"])
    if not stocked:
        return
    for channel in sorted(set(items["channel"]) - stocked):
        yield f"There are no stock rows at the location {channel}, so that area is taken as empty."
    yield from warn_of(
        items,
        ~IS_STORE.any().over("sku"),
        "There is no store row for {}, so the supplier order never includes them.",
    )
