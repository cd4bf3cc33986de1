"""Which of the stock on hand can be sold, and what customers have ordered of it."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from schemas.errors import count, name_some
from schemas.table import Tables
from solvers.demand.observe import LINE
from solvers.purchase.inputs.list_columns import with_dated


def with_usable_stock(lines: pl.DataFrame, tables: Tables, day: date) -> pl.DataFrame:
    """Add each line's `stock` that can be sold, with its dated `lots` and `booked` orders.

    Beside it are the units `reserved` for orders that are not listed, those that are `unsaleable`
    since they are blocked or have expired, and those `inherited` from each SKU that it replaces.
    """
    numbered, units = lines.select(LINE).with_row_index("line"), pl.col("units")
    orders = tables["customer_orders"].join(numbered, on=LINE, maintain_order="left")
    orders = orders.with_columns(day=(pl.col("due_date") - day).dt.total_days())
    lots = tables["lots"].join(numbered, on=LINE, maintain_order="left")
    lots = lots.with_columns(day=(pl.col("expiry_date") - day).dt.total_days())
    blocked = pl.min_horizontal(pl.col("blocked").fill_null(0), units).clip(0)
    lost = pl.when(pl.col("day") < 0).then(units.clip(0)).otherwise(blocked)
    lots = lots.with_columns(unsaleable=lost, units=units.clip(0) - lost)
    sums = [
        tables["stock"].join(numbered, on=LINE).group_by("line").agg(on_hand=units.sum()),
        lots.group_by("line").agg(pl.sum("unsaleable", "reserved")),
        orders.group_by("line").agg(ordered=units.sum()),
    ]
    totals = numbered.select("line")
    for each in sums:
        totals = totals.join(each, on="line", how="left", maintain_order="left").fill_null(0)
    saleable = (pl.col("on_hand") - pl.col("unsaleable")).clip(0)
    reserved = (pl.col("reserved") - pl.col("ordered")).clip(0, saleable)
    totals = totals.select(
        stock=(saleable - reserved).round(9),
        reserved=reserved,
        unsaleable=pl.col("on_hand") - saleable,
    )
    inherited = _inherited(tables["stock"], lots)
    # Reserved units leave first, and so from the oldest lots.
    lots = lots.filter(pl.col("day") >= 0).sort("line", "day")
    unreserved = units.cum_sum().over("line") - totals["reserved"].gather(lots["line"])
    lots = lots.with_columns(units=unreserved.clip(0, units)).filter(units > 0)
    lines = with_dated(with_dated(lines.hstack(totals), "lots", lots), "booked", orders)
    return lines.join(inherited, on=LINE, how="left", maintain_order="left")


def _inherited(stock: pl.DataFrame, lots: pl.DataFrame) -> pl.DataFrame:
    """Return what is free to be picked under each old code."""
    held_as = pl.coalesce(pl.col("^held_as$"), "sku")
    taken = pl.col("unsaleable") + pl.col("reserved").fill_null(0)
    parts = (
        rows.filter(held_as != pl.col("sku")).select(*LINE, old=held_as, units=units)
        for rows, units in ((stock, pl.col("units")), (lots, -taken))
    )
    old = pl.concat(parts).group_by(*LINE, "old").sum().filter(pl.col("units") > 1e-9).sort("old")
    return old.group_by(LINE).agg(inherited=pl.struct(sku="old", units="units"))


def stock_warnings(tables: Tables, day: date) -> Iterator[str]:
    """Say what has expired, and where more is reserved or blocked than there is."""
    lots, units = tables["lots"], pl.col("units")
    expired = lots.filter(pl.col("expiry_date") < day, units > 0)
    if gone := float(expired["units"].sum()):
        yield (
            f"{count(gone, 'unit')} past the expiry date cannot be sold, and "
            f"so count as no stock: {_names(expired)}."
        )
    taken = lots.group_by(LINE).agg(taken=pl.sum("reserved") + pl.sum("blocked"))
    held = tables["stock"].group_by(LINE).agg(units.sum())
    over = taken.join(held, on=LINE).filter(pl.col("taken") > units + 1e-6)
    over = over.join(tables["customer_orders"], on=LINE, how="anti")
    if not over.is_empty():
        yield (
            f"More is reserved or blocked than is on hand, so no stock is counted: {_names(over)}. "
            "If customers wait for the rest, list their orders in customer_orders."
        )


def _names(rows: pl.DataFrame) -> str:
    lines = rows.select(LINE).unique().sort(LINE)
    return name_some((f"{sku} at {place}" for place, sku in lines.iter_rows()), 10)
