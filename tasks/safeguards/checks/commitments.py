"""What is reserved, blocked, expired or owed to customers stays near its recent level.

The stock balance cannot see these, since they change no count. Yet each unit of them is bought.
"""

from collections.abc import Iterator
from datetime import timedelta

import polars as pl
from polars import col

from schemas.errors import count
from tasks.safeguards.doubt import Doubt, in_units
from tasks.safeguards.night import LINE, USUAL_DAYS, Night
from tasks.store.frames import fetch

_RECENT = timedelta(15)
_LOT_COLUMNS = frozenset({"reserved", "blocked", "expiry_date"})
_LEAST_LINES = 5
"""A change on fewer lines is one customer's order, or one lot."""
_SHARE_OF_STOCK = 0.25
_LEAST_LISTS = 3
_TIMES_THE_LARGEST = 3


def commitment_doubts(night: Night) -> Iterator[Doubt]:
    yield from _unusable_stock(night)
    yield from _customers_orders(night)


def _unusable_stock(night: Night) -> Iterator[Doubt]:
    """Doubt a location whose share of stock that cannot be sold has left its recent range."""
    has_lots = any(_LOT_COLUMNS.intersection(load.columns) for load in night.new_loads("stock"))
    if not (has_lots and night.plans_from_stock and "reserved" in night.job.tables["stock"].names):
        return
    held = "least(units, coalesce(reserved, 0) + coalesce(blocked, 0))"
    counts = fetch(
        night.store,
        "SELECT date, location, sku, sum(units) AS units, "
        f"sum(if(expiry_date < date, units, {held})) AS found, "
        f"sum(if(expiry_date < ?, units, {held})) AS by_today "
        "FROM stock WHERE date BETWEEN ? AND ? AND units > 0 GROUP BY ALL",
        night.job.date,
        night.job.date - _RECENT,
        night.job.date,
    )
    is_latest = col("date") == pl.max("date").over("location")
    latest, earlier = counts.filter(is_latest), counts.filter(~is_latest)
    share = pl.sum("found") / pl.sum("units")
    by_day = earlier.group_by("location", "date").agg(share=share)
    usual = by_day.group_by("location").agg(low=pl.min("share"), high=pl.max("share"))
    # Lots that the last count showed to be expiring are no surprise.
    last = earlier.filter(is_latest).select(*LINE, expected="by_today", before="units")
    lines = latest.join(usual, on="location").join(last, on=LINE, how="left").fill_null(0)
    foreseen = (pl.sum("expected") / pl.sum("before")).fill_nan(0).over("location")
    share, is_changed = share.over("location"), col("found") != col("expected")
    is_off = share > pl.max_horizontal("high", foreseen) + _SHARE_OF_STOCK
    is_off |= share < col("low") - _SHARE_OF_STOCK
    lines = lines.filter(is_off, is_changed, is_changed.sum().over("location") >= _LEAST_LINES)
    if lines.height:
        days = lines["date"].sort()
        yield night.doubt(
            "usable stock",
            "stock",
            f"On {count(lines.height, 'line')}, what is reserved, blocked or expired is "
            f"{in_units(lines['found'])}, where the last stock had {in_units(lines['expected'])}. "
            "Have columns or dates been mixed up?",
            "Export the stock again. If it is right, as after a recall, approve the run.",
            lines,
            (days[0], days[-1]),
        )


def _customers_orders(night: Night) -> Iterator[Doubt]:
    """Doubt a list that has multiplied, or has lost the orders that were not yet due."""
    if not night.new_loads("customer_orders") or night.since is None:
        return
    day = night.job.date
    earlier = fetch(
        night.store,
        "SELECT date, location, sku, due_date, units FROM customer_orders "
        "WHERE date BETWEEN ? AND ?",
        day - _RECENT,
        min(night.since, day - timedelta(1)),
    )
    if earlier.is_empty():
        return
    totals = earlier.group_by("date").agg(pl.sum("units"))["units"].to_list()
    listed = night.tables["customer_orders"].group_by(LINE).agg(found=pl.sum("units"))
    last = earlier.filter(col("date") == pl.max("date"))
    waiting = last.filter(col("due_date") >= day, col("date") >= night.since - night.overnight)
    sold = night.sales_between(day - timedelta(USUAL_DAYS), day).select(pl.sum("units"))
    daily, total = sold.collect().item() / USUAL_DAYS, float(listed["found"].sum())
    has_multiplied = total > max(_TIMES_THE_LARGEST * max(totals), max(totals) + daily)
    if has_multiplied and len(totals) >= _LEAST_LISTS:
        expected, is_off = last, col("found") > col("expected")
        said = "far more than in any recent list. Has the unit changed, or are old orders listed?"
    elif float(waiting["units"].sum()) > max(5 * total, 0.15 * daily):
        expected, is_off = waiting, col("found") < col("expected")
        said = f"though the last list had {in_units(waiting['units'])} that are not yet overdue."
    else:
        return
    lines = expected.group_by(LINE).agg(expected=pl.sum("units"))
    lines = lines.join(listed, on=LINE, how="full", coalesce=True).fill_null(0).filter(is_off)
    if lines.height >= _LEAST_LINES:
        yield night.doubt(
            "customers' orders",
            "customer_orders",
            f"Customers are owed {count(total, 'unit')}, {said}",
            "Export their open orders again, whole. If the list is right, approve the run.",
            lines,
            (night.since, day),
        )
