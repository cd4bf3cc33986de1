"""The dual-channel plan's checks across tables."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from schemas.dual_channel.settings import DualChannelSettings
from schemas.dual_channel.tables import CHANNELS
from schemas.errors import Findings, Problem, name_some
from schemas.table import Tables
from solvers.dual_channel.planning.checks import check_items
from tasks.as_of.open_orders import describe_orders


def cross_check(tables: Tables, settings: DualChannelSettings, day: date) -> Findings:
    """Check the items against the sales, the stock and the open orders."""
    unused = _unused_rows(tables, tables["channel_items"])
    findings = Findings([*_lost_receipts(tables)], [*unused])
    findings.add(check_items(tables, settings, day))
    return findings


def _lost_receipts(tables: Tables) -> Iterator[Problem]:
    """Refuse receipts that could not be added to older stock, as their location is
    spelt otherwise.
    """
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


def _unused_rows(tables: Tables, items: pl.DataFrame) -> Iterator[str]:
    """Warn of rows whose location is not a channel, or whose SKU is not in `channel_items`."""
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
