"""The dual-channel plan's checks across tables."""

from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl

from schemas.dual_channel.settings import DualChannelSettings
from schemas.dual_channel.tables import CHANNELS
from schemas.errors import Findings, Problem, name_some
from schemas.table import Tables
from solvers.demand.spacing import check_spacing
from solvers.dual_channel.items import IS_STORE, LACKS_DEMAND, LACKS_SPREAD, by_channel, warn_of
from tasks.as_of.open_orders import describe_orders
from tasks.validate.rows import row_problems


def cross_check(tables: Tables, settings: DualChannelSettings, day: date) -> Findings:
    known = by_channel(tables)
    items = known["channel_items"]
    findings = Findings(warnings=[*_strangers(tables, items), *_half_known(known, items)])
    findings.problems += row_problems(
        items.filter(~pl.struct("sku", "channel").is_first_distinct()),
        "channel",
        lambda row: (f"{row['sku']} has another {row['channel']} row.", "Keep one of the two."),
    )
    findings.problems += _lost_receipts(tables)
    findings.add(_check_sales(known["sales"], items, settings, day))
    return findings


def _check_sales(
    sales: pl.DataFrame, items: pl.DataFrame, settings: DualChannelSettings, day: date
) -> Findings:
    """Whether they can give the figures that are left blank."""
    findings, days = Findings(), settings.dual_channel.history_days
    recent = sales.filter(pl.col("date") >= day - timedelta(days))
    if recent.is_empty():
        findings.problems += row_problems(
            items.filter(LACKS_DEMAND),
            "annual_demand",
            lambda row: (
                f"{row['sku']} ({row['channel']}) has no annual_demand, and there are no sales at "
                f"the location store or online in the {days} days (history_days) before {day}.",
                "Fill it in, or add recent sales whose location is the channel.",
            ),
        )
        return findings
    if items.select((LACKS_DEMAND | LACKS_SPREAD).any()).item():
        findings.problems += check_spacing(sales, settings, day)
    if "store" not in recent["location"]:
        findings.warnings += warn_of(
            items,
            IS_STORE & LACKS_DEMAND,
            "There are no recent sales at the location store, so only online demand counts for {}.",
        )
    return findings


def _lost_receipts(tables: Tables) -> Iterator[Problem]:
    """Older stock is rolled forward only by the orders that spell its location alike."""
    counted = dict(tables["stock_history"].group_by("location").agg(pl.max("date")).rows())
    spellings = {place.lower(): place for place in counted if place.lower() in CHANNELS}
    latest = tables["past_receipts"].group_by("location").agg(pl.max("date")).sort("location")
    for place, due in latest.rows():
        stocked = spellings.get(place.lower())
        if stocked and place not in counted and due >= counted[stocked]:
            yield Problem(
                f"The order due on {due} is for {place!r}, so it cannot be added to the stock of "
                f"{stocked!r}, which is from {counted[stocked]}.",
                "Spell the location alike in both tables, or export today's stock.",
                "open_orders",
                column="location",
            )


def _strangers(tables: Tables, items: pl.DataFrame) -> Iterator[str]:
    """Rows that the plan has no use for."""
    at_channel = pl.col("location").str.to_lowercase().is_in(CHANNELS)
    listed = pl.col("sku").is_in(items["sku"].implode())
    for name in ("sales", "stock"):
        lines = tables[name].select("location", "sku").unique()
        if places := sorted(set(lines.filter(~at_channel)["location"])):
            yield (
                f"The {name} rows at {name_some(places)} are left out, because the location must "
                "be store or online."
            )
        if skus := sorted(set(lines.filter(at_channel, ~listed)["sku"])):
            yield f"SKUs in {name} but not in channel_items are not planned: {name_some(skus)}."
    orders = tables["open_orders"]
    yield from describe_orders(orders.filter(~at_channel), "is for neither store nor online")
    unknown = orders.filter(at_channel, ~listed)
    yield from describe_orders(unknown, "names a SKU missing from channel_items")


def _half_known(known: Tables, items: pl.DataFrame) -> Iterator[str]:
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
