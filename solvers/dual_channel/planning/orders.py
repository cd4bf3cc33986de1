"""Today's order to the supplier, and today's moves to the picking area."""

from datetime import date, timedelta

import polars as pl

from schemas.dual_channel.settings import DualChannelOptions, DualChannelSettings
from schemas.dual_channel.tables import CHANNELS
from schemas.table import Tables
from solvers.calendar import Periods
from solvers.dual_channel.planning.items import IS_STORE, warn_of

_LONGEST_CLOSURE = 62
_TOLERANCE = 1e-6
"""This keeps a rounding error in a sum from ordering one more unit."""


def with_next_review(
    policies: pl.DataFrame, settings: DualChannelSettings, day: date
) -> pl.DataFrame:
    """Add each reserve item's `next_review`: the nearest whole day, or the next open
    day after it.
    """
    start = settings.dual_channel.cycle_start or day
    recent = Periods.of(settings, day - timedelta(_LONGEST_CLOSURE), 1, _LONGEST_CLOSURE).is_open
    # Reviews that fell on the closed days just past are still to be made.
    since = (day - start).days - int(recent[::-1].argmax())
    reviews = {}
    for every in policies["review_days"].drop_nulls().unique():
        turn = max(0, -((0.5 - since) // every))
        ahead = min(int(turn * every + 0.5) - (day - start).days, (date.max - day).days - 400)
        first = day + timedelta(max(ahead, 0))
        wait = Periods.of(settings, first, 1, _LONGEST_CLOSURE).next_open_day(0)
        reviews[every] = first + timedelta(wait)
    review = pl.col("review_days").replace_strict(reviews, default=None, return_dtype=pl.Date)
    return policies.with_columns(next_review=review)


def cycle_warnings(policies: pl.DataFrame, options: DualChannelOptions) -> list[str]:
    """Warn if the review calendar can shift between runs, since its start or length is not set."""
    reviewed = policies.drop_nulls("review_days")
    if reviewed.height and options.cycle_start is None:
        return [
            "dual-channel.cycle_start is not set, so every reserve item is due at every run on an "
            "open day; set it to the day of the first joint order."
        ]
    if reviewed["from_sales"].any() and options.cycle_days is None:
        return [
            "The cycle follows demand estimated from sales, so review dates can shift from run to "
            "run; set dual-channel.cycle_days to hold them still."
        ]
    return []


def todays_orders(
    policies: pl.DataFrame, tables: Tables, day: date
) -> tuple[pl.DataFrame, list[str]]:
    """Add each item's inventory `position` and the whole `units` to order or move, with
    warnings.
    """
    rows = policies
    for name in ("stock", "open_orders"):
        sums = (pl.col("units").filter(location=c).sum().alias(f"{c}_{name}") for c in CHANNELS)
        rows = rows.join(
            tables[name].group_by("sku").agg(sums), on="sku", how="left", maintain_order="left"
        )
    held = [f"{channel}_{name}" for name in ("stock", "open_orders") for channel in CHANNELS]
    online = pl.sum_horizontal("online_stock", "online_open_orders")
    rows = rows.with_columns(pl.col(held).fill_null(0)).with_columns(
        position=pl.when(IS_STORE).then(pl.sum_horizontal(held)).otherwise(online)
    )
    top_up = pl.when(pl.col("next_review") == day).then(pl.col("order_up_to") - pl.col("position"))
    below = pl.col("reorder_point") - pl.col("position")
    lots = pl.when(below >= -_TOLERANCE).then(below.clip(0) // pl.col("order_quantity") + 1)
    needed = pl.when(IS_STORE).then(top_up).otherwise(lots * pl.col("order_quantity"))
    rows = rows.with_columns(needed=(needed - _TOLERANCE).ceil().fill_null(0).clip(0))
    available = pl.when(~IS_STORE).then((pl.col("store_stock") + _TOLERANCE).floor())
    rows = rows.with_columns(units=pl.min_horizontal("needed", available).cast(pl.Int64))
    sentence = "The reserve has too little stock for the whole move of {}."
    return rows, warn_of(rows, pl.col("units") < pl.col("needed"), sentence)
