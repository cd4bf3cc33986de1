"""Finds the days on which each store could sell each SKU, and what it sold on them (A.2).

Whether a day counts depends on its opening stock, never on what it went on to sell. Counting only
the days that sold something would overstate demand.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from solvers.demand.clearance.observed.history import History
from solvers.demand.clearance.observed.weekly_sales import match_rows, with_sell_outs

_LEAST_KNOWN_DAYS = 14
_LINE = ["store", "item"]
_SPAN = [*_LINE, "first"]
_SPANS = {"store": pl.UInt32, "item": pl.UInt32, "first": pl.Int32, "end": pl.Int32}


@dataclass(frozen=True)
class Display:
    """When each SKU was on display in each store, and its sales on those days."""

    spans: pl.DataFrame
    """A row per run of days on display: store, item, first, end (the day after) and last_units.

    `last_units` is what the last day (or weekly row) sold if that emptied the shelf, and else 0.
    """
    sold: pl.DataFrame
    """The sales made within the spans: store, item, day, units."""


def without_stock_history(history: History) -> pl.Series:
    """Return the items of references that have sales but too little stock history to use."""
    past = history.snapshots.filter(pl.col("day") < history.days)
    known_days = (history.snapshot_days() >= 0).any(axis=0).sum()
    sold_from = history.sales.select(pl.min("day")).item() or 0
    enough = past.height and known_days >= min(_LEAST_KNOWN_DAYS, history.days - sold_from)
    held = history.stock.filter(pl.col("day") < (history.days if enough else 0))["item"].unique()
    refs = history.skus["ref"]
    return history.skus.filter(
        ~pl.col("ref").is_in(refs.gather(held).implode()),
        pl.col("ref").is_in(refs.gather(history.sales["item"].unique()).implode()),
    )["item"]


def on_display(history: History, guessed: pl.Series) -> Display:
    """Find the days on display: from sales for the items in `guessed`, and else from stock."""
    is_guessed = pl.col("item").is_in(guessed.implode())
    parts = (
        _from_snapshots(
            history, history.sales.filter(~is_guessed), history.stock.filter(~is_guessed)
        ),
        _from_sales(history, history.sales.filter(is_guessed), history.stock.filter(is_guessed)),
    )
    spans = [part.spans.select(*_SPANS, "last_units").cast(pl.Schema(_SPANS)) for part in parts]
    sold = [part.sold.select(*_LINE, "day", "units") for part in parts]
    return Display(pl.concat(spans, how="vertical_relaxed"), pl.concat(sold))


def _from_snapshots(history: History, sales: pl.DataFrame, stock: pl.DataFrame) -> Display:
    """Take a SKU in a snapshot as on display until the next one, or until it has sold out."""
    spans = stock.join(history.snapshots, on=["store", "day"])
    spans = spans.select(*_LINE, first="day", end="until", stock="units")
    spans = spans.filter(pl.col("end") > pl.col("first"))
    snapshot = history.snapshot_days()
    store, day = sales["store"].to_numpy(), sales["day"].to_numpy()
    sales = sales.with_columns(first=snapshot[store, day].astype(np.int32))
    held = _until_sold_out(history, spans, sales)
    if history.row_days == 1:
        shown = _while_key_sizes_last(history, held, sales)
        return Display(shown, sales.join(shown, on=_SPAN).filter(pl.col("day") < pl.col("end")))
    held = with_sell_outs(history, held)
    return Display(*match_rows(history, held, _while_key_sizes_last(history, held, sales), sales))


def _until_sold_out(history: History, spans: pl.DataFrame, sales: pl.DataFrame) -> pl.DataFrame:
    """End each span on the day after its sales used up its opening stock."""
    units, after = pl.col("units"), pl.col("day") + history.row_days
    within = sales.join(spans, on=_SPAN).filter(after <= pl.col("end")).sort(*_LINE, "day")
    running = units.cast(pl.Float64).cum_sum()
    is_new = pl.any_horizontal(pl.col(_SPAN).ne_missing(pl.col(_SPAN).shift()))
    so_far = running - pl.when(is_new).then(running - units).forward_fill()
    left = pl.col("left")
    emptied = within.with_columns(left=pl.col("stock") - so_far).filter(left <= 0, left + units > 0)
    # More sold than held means a delivery, so the shelf may never have been empty.
    emptied = emptied.select(*_SPAN, cut=after, last_units=units * (left == 0))
    return spans.join(emptied, on=_SPAN, how="left").select(
        *_SPAN, "stock", pl.col("last_units").fill_null(0), end=pl.coalesce("cut", "end")
    )


def _while_key_sizes_last(
    history: History, spans: pl.DataFrame, sales: pl.DataFrame
) -> pl.DataFrame:
    """Keep the spans only while the store has all key sizes of the reference.

    A store that sells a reference without ever holding some key size does not need that size.
    """
    keys = history.skus.filter("key_size")
    if keys.is_empty():
        return spans
    pair = ["store", "ref"]
    spans = history.locate(spans)
    of_keys = spans.filter(pl.col("item").is_in(keys["item"].implode()))
    ranged = of_keys.group_by(pair).agg(ranged=pl.n_unique("item"))
    selling = history.locate(sales).select(pair).unique().join(ranged, on=pair, how="left")
    held = of_keys.group_by(*pair, "first").agg(held=pl.len(), key_end=pl.min("end"))
    end = pl.min_horizontal("end", "key_end")
    return (
        spans.join(keys.group_by("ref").agg(keys=pl.len()), on="ref", how="left")
        .join(selling.fill_null(0), on=pair, how="left")
        .join(held, on=[*pair, "first"], how="left")
        .filter(pl.col("held").fill_null(0) >= pl.coalesce("ranged", "keys", 0))
        .select(*_SPAN, pl.col("last_units") * (end == pl.col("end")), end=end)
    )


def _from_sales(history: History, sales: pl.DataFrame, stock: pl.DataFrame) -> Display:
    """Guess the days on display of items that have no stock history.

    They run from the first sale in the country until today, or until the last sale in a store that
    now has no stock.
    """
    latest = history.snapshots.group_by("store").agg(pl.max("day"))
    held = stock.join(latest, on=["store", "day"], how="semi").select(*_LINE, end=history.days)
    ended = sales.select(*_LINE, end=pl.col("day") + history.row_days)
    lines = pl.concat([held, ended]).group_by(_LINE).agg(pl.max("end"))
    launches = history.locate(sales).group_by("country_id", "ref").agg(first=pl.min("day"))
    spans = history.locate(lines).join(launches, on=["country_id", "ref"])
    return Display(spans.with_columns(last_units=pl.lit(0, pl.Float32)), sales)
