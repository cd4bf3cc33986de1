"""Suppliers' real lead times, and their spread, learnt from past receipts."""

from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl

from schemas.errors import count, name_some
from schemas.purchase.settings import MAX_DAYS

LEARNT_DAYS = 365
"""Receipts of this many days before the plan date count."""
ENOUGH_DELIVERIES = 5
LEAD_TIME_FIELDS = ("lead_time_sd_days", "stated_days", "delay_days", "deliveries", "orders_cross")
_OFTEN = 0.25
"""Orders cross if this share of them is overtaken. Split deliveries account for some."""
_LATEST_DELIVERIES = 50
"""A supplier that delivers often is judged by these, so that a change shows soon."""


def with_real_lead_times(offers: pl.DataFrame, receipts: pl.DataFrame, day: date) -> pl.DataFrame:
    """Add the `LEAD_TIME_FIELDS`, and replace each lead time where there are enough receipts.

    What is learnt is how long after the stated time a supplier delivers, so its slow SKUs stay
    slower than its fast ones.
    """
    receipts = receipts.filter(
        pl.col("date") >= day - timedelta(LEARNT_DAYS), pl.col("date") >= pl.col("order_date")
    )
    if receipts.is_empty():
        unknown = pl.lit(None, pl.Float64)
        return offers.with_columns(
            stated_days=unknown, delay_days=unknown, deliveries=0, orders_cross=False
        )
    delays = _delays(offers, receipts)
    offers = offers.join(delays, "supplier", "left", nulls_equal=True, maintain_order="left")
    is_bought = pl.col("supplied_by").is_null()
    learnt = (pl.col("deliveries") >= ENOUGH_DELIVERIES).fill_null(False) & is_bought
    real = pl.col("lead_time_days") + _whole(pl.col("delay_days"))
    return offers.with_columns(
        lead_time_days=pl.when(learnt)
        .then(real.clip(0, MAX_DAYS).cast(pl.Int64))
        .otherwise("lead_time_days"),
        lead_time_sd_days=pl.when(learnt).then("spread").otherwise("lead_time_sd_days"),
        orders_cross=learnt & pl.col("orders_cross"),
        has_lead_time=pl.col("has_lead_time") | learnt,
        deliveries=(pl.col("deliveries").fill_null(0) * is_bought).cast(pl.Int32),
    )


def _whole(days: pl.Expr) -> pl.Expr:
    return (days + 0.5).floor()


def _delays(offers: pl.DataFrame, receipts: pl.DataFrame) -> pl.DataFrame:
    """Return each supplier's mean delay and its `spread`. A delivery of many SKUs counts once."""
    is_bought = pl.col("supplied_by").is_null()
    supplied = offers.filter(~is_bought).select("location").unique()
    receipts, offers = receipts.join(supplied, on="location", how="anti"), offers.filter(is_bought)
    main = offers.group_by("sku").agg(main=pl.first("supplier"))
    named = pl.col("supplier") if offers["supplier"].count() else pl.lit(None, pl.String)
    receipts = receipts.join(main, "sku", "left").with_columns(supplier=pl.coalesce(named, "main"))
    keys = (["supplier", "sku", "location"], ["supplier", "sku"], ["supplier"])
    for rank, key in enumerate(keys):
        stated = offers.group_by(key).agg(pl.median("lead_time_days").alias(f"stated_{rank}"))
        receipts = receipts.join(stated, key, "left", nulls_equal=True)
    took = (pl.col("date") - pl.col("order_date")).dt.total_days()
    delivery = ["supplier", "date", "order_date", "location"]
    deliveries = receipts.group_by(delivery).agg(
        delay=(took - pl.coalesce(pl.col(r"^stated_\d$"))).mean().round(6), took=took.first()
    )
    delay = pl.col("delay").tail(_LATEST_DELIVERIES)
    # A mistyped year, or one order that hung for months, must not set everyone's safety stock.
    deviation = (delay - delay.median()).abs().median()
    reach = pl.max_horizontal(6 * deviation, pl.col("took").median(), 7)
    delay = delay.clip(delay.median() - reach, delay.median() + reach)
    overtakes = (pl.col("order_date").diff() < timedelta(0)).over("supplier", "location")
    deliveries = deliveries.drop_nulls("delay").sort(delivery).with_columns(overtakes=overtakes)
    return deliveries.group_by("supplier").agg(
        stated_days=(pl.col("took") - pl.col("delay")).tail(_LATEST_DELIVERIES).mean().round(1),
        delay_days=delay.mean().round(6),
        spread=delay.std().round(6),
        deliveries=pl.len(),
        orders_cross=(pl.col("overtakes").mean() > _OFTEN).fill_null(False),
    )


def lead_times_by_supplier(offers: pl.DataFrame) -> pl.DataFrame:
    """Return the stated and real lead time of each supplier that has receipts or a spread."""
    known = offers.filter((pl.col("deliveries") > 0) | (pl.col("lead_time_sd_days") > 0))
    stated = pl.coalesce(pl.first("stated_days"), pl.median("lead_time_days"))
    is_learnt = pl.max("deliveries") >= ENOUGH_DELIVERIES
    return (
        known.group_by("supplier")
        .agg(
            stated_days=stated,
            real_days=(stated + pl.first("delay_days")).clip(0),
            planned_days=stated
            + pl.when(is_learnt).then(_whole(pl.first("delay_days"))).otherwise(0),
            spread_days=pl.median("lead_time_sd_days"),
            deliveries=pl.max("deliveries"),
        )
        .sort("supplier", nulls_last=True)
    )


def receipt_warnings(offers: pl.DataFrame, receipts: pl.DataFrame) -> Iterator[str]:
    """Say where receipts have replaced a stated lead time, and which could not be used."""
    changed = lead_times_by_supplier(offers).filter(pl.col("planned_days") != pl.col("stated_days"))
    described = [
        f"{row['supplier'] or 'the supplier'} takes {count(round(row['real_days'], 1), 'day')}, "
        f"not {row['stated_days']:g}, over {row['deliveries']} deliveries"
        for row in changed.to_dicts()
    ]
    if described:
        yield f"The lead times of the receipts replace those stated: {name_some(described, 10)}."
    early = receipts.filter(pl.col("date") < pl.col("order_date"))
    if not early.is_empty():
        yield (
            f"No lead time is learnt from {count(early.height, 'receipt')} dated before the order: "
            f"{name_some(early['sku'].unique().sort(), 5)}. Are the two dates swapped?"
        )
    strangers = set(receipts["supplier"].drop_nulls().unique()) - set(offers["supplier"].unique())
    if strangers and offers["supplier"].count():
        yield (
            f"No lead time is learnt from the receipts of {name_some(sorted(strangers), 5)}, since "
            "no planned product has that supplier."
        )
