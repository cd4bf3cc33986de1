"""Finds the days on display when sales come by week, so that the day of a sale is unknown."""

import numpy as np
import polars as pl

from solvers.demand.clearance.observed.history import History

_LINE = ["store", "item"]
_ROW = [*_LINE, "day"]
_FEW_DAYS = 3


def with_sell_outs(history: History, spans: pl.DataFrame) -> pl.DataFrame:
    """Mark a span as sold out if the next snapshot lacks its SKU, by setting its `last_units`."""
    counted = history.snapshots.select("store", end="day", counted=True)
    still_held = history.stock.select(*_LINE, end="day", held=True)
    is_gone = pl.col("counted") & pl.col("held").is_null() & (pl.col("last_units") == 0)
    return (
        spans.join(counted, on=["store", "end"], how="left")
        .join(still_held, on=[*_LINE, "end"], how="left")
        .with_columns(last_units=pl.when(is_gone).then("stock").otherwise("last_units"))
        .select(spans.columns)
    )


def match_rows(
    history: History, held: pl.DataFrame, shown: pl.DataFrame, sales: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the spans on display, cut into weeks, and the part of each weekly sale made in them.

    `held` gives the spans in stock and `shown` those on display. Between weekly snapshots, a week
    counts only if the SKU was held on its first morning: otherwise it sold from a delivery of
    unknown date. A week's units are spread over all the days on which it may have been held.
    """
    held, shown = _by_week(history, held), _by_week(history, shown)
    days, length = (pl.col("end") - pl.col("first")).sum(), history.row_days
    weeks = held.group_by(_ROW).agg(opened=pl.min("first"), held=days)
    weeks = weeks.join(
        weeks.select(*_LINE, pl.col("day") - length, returns=True), on=_ROW, how="left"
    ).join(_stock_records(history), on=["store", "day"])
    weeks = weeks.filter(pl.col("is_daily") | (pl.col("opened") == pl.col("day")))
    shown = shown.join(weeks, on=_ROW, how="semi")
    # If it was out at a weekly snapshot and back by the next, any day between may have brought it.
    out = length - pl.col("held") - pl.col("unknown")
    refilled = pl.when(pl.col("returns") & ~pl.col("is_daily")).then(out**2 / (2 * length))
    share = pl.col("shown") / pl.sum_horizontal("held", "unknown", refilled)
    rows = sales.join(weeks, on=_ROW).join(shown.group_by(_ROW).agg(shown=days), on=_ROW)
    return shown, rows.with_columns((pl.col("units") * share).cast(pl.Float32))


def counted_mid_week(history: History) -> bool:
    """Tell whether stock is mostly counted weekly, on another day than the sales weeks begin."""
    day = pl.col("day")
    past = history.snapshots.filter(day < history.days)
    is_odd = (_days_into_week(history, day) > 0) & (pl.col("until") - day > _FEW_DAYS)
    return 2 * past.filter(is_odd).height > past.height


def _stock_records(history: History) -> pl.DataFrame:
    """Describe each store's stock snapshots in each week, whose first day is `day`.

    `unknown` counts the days that no snapshot covers. `is_daily` says that stock is known on the
    first morning and counted on most days.
    """
    first = history.days % history.row_days
    snapshot = history.snapshot_days()[:, first:]
    shape = history.stores.height, history.days // history.row_days, history.row_days
    fresh = (snapshot == np.arange(first, history.days)).reshape(shape)
    known = (snapshot >= 0).reshape(shape)
    store, week = np.indices(shape[:2]).reshape(2, -1)
    return pl.select(
        store=pl.Series(store, dtype=pl.UInt32),
        day=pl.Series(first + week * history.row_days, dtype=pl.Int32),
        unknown=(~known).sum(axis=2).ravel(),
        is_daily=((fresh.sum(axis=2) > _FEW_DAYS) & known[..., 0]).ravel(),
    )


def _days_into_week(history: History, day: pl.Expr) -> pl.Expr:
    """Return a day's position in its sales week, counting weeks back from the history's end."""
    return (day - history.days) % history.row_days


def _by_week(history: History, spans: pl.DataFrame) -> pl.DataFrame:
    """Cut the spans at the ends of weeks, and add the week's first `day` to each part."""
    length, first, day = history.row_days, pl.col("first"), pl.col("day")
    days = pl.int_ranges(first - _days_into_week(history, first), "end", length, dtype=pl.Int32)
    return (
        spans.with_columns(day=days)
        .explode("day")
        .with_columns(
            first=pl.max_horizontal(first, day), end=pl.min_horizontal("end", day + length)
        )
    )
