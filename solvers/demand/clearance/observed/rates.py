"""Measures each article's weekly sales and the exposure that earned them (A.3 to A.5).

Exposure is time on display, weighted by weekday and by each store's and size's share of demand.
Sales divided by exposure is a demand rate that stock-outs do not distort.
"""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from scipy.special import gammainc

from solvers.clearance.arrays import Floats, Ints, ratio
from solvers.demand.clearance.observed.display import Display, on_display, without_stock_history
from solvers.demand.clearance.observed.history import History
from solvers.demand.clearance.observed.seasonality import recorded_days, weekday_pattern

WEEK_KEY = ["country_id", "ref", "week"]
_CELL = ["store", "item", "week"]
_ROUNDS = 6
_SHARE_PRIOR_UNITS = {"store": 5.0, "item": 10.0, "local_item": 30.0}
"""Each kind of share is shrunk towards 1, as if this many units had shown it to be 1."""


@dataclass(frozen=True)
class SalesRates:
    """Weekly sales and exposure by article, and how demand divides over stores, sizes and days."""

    weeks: pl.DataFrame
    """Columns: country_id, ref, week, sold, shown and depth.

    `shown` is the exposure, in weeks on display of an average size in an average store. `depth` is
    the week's opening stock per store and size, or null if unknown.
    """
    store_shares: pl.DataFrame
    """Columns: store, group, store_share (1 is average), for stores that displayed the group."""
    size_shares: pl.DataFrame
    """Columns: country_id, item, size_share (1 is average)."""
    weekdays: Floats
    """The weekday pattern, shape (countries, 7)."""
    guessed: pl.Series
    """The items whose days on display were guessed from their sales."""


def measure_rates(history: History) -> SalesRates:
    """Measure sales and exposure. It works on one product group at a time, to save memory."""
    guessed, recorded = without_stock_history(history), recorded_days(history)
    displays, depths = {}, []
    for group, items in history.skus.group_by("group").agg("item").sort("group").rows():
        own = pl.col("item").is_in(items)
        part = replace(history, sales=history.sales.filter(own), stock=history.stock.filter(own))
        displays[group] = on_display(part, guessed)
        depths.append(_stock_depth(part))
    weekdays = weekday_pattern(history, list(displays.values()), recorded)
    weights = recorded * weekdays[history.country_of][:, np.arange(history.days) % 7] / 7
    elapsed = np.pad(weights.cumsum(axis=1), ((0, 0), (1, 0)))
    parts = [
        _fit_shares(_cells(history, displays.pop(group), elapsed), group)
        for group in list(displays)
    ]
    weeks, stores, sizes = (pl.concat(frames) for frames in zip(*parts, strict=True))
    weeks = weeks.join(pl.concat(depths), on=WEEK_KEY, how="left").sort(WEEK_KEY)
    return SalesRates(weeks, stores, sizes, weekdays, guessed)


def _stock_depth(history: History) -> pl.DataFrame:
    """Return each article's opening stock per store and size in each week."""
    week = (pl.col("day") + history.week_days - 1) // history.week_days
    opening = history.snapshots.with_columns(week=week)
    opening = opening.filter(pl.col("week") * history.week_days < pl.col("until"))
    opening = opening.join(history.stores, on="store").select(
        "store", "day", "week", stores=pl.len().over("country_id", "week")
    )
    rows = history.locate(history.stock.join(opening, on=["store", "day"]))
    rows = rows.with_columns(history.skus["sizes"].gather(rows["item"]))
    held = pl.col("units").cast(pl.Float64).sum()
    return rows.group_by(WEEK_KEY).agg(depth=held / pl.first("stores") / pl.first("sizes"))


def _cells(history: History, display: Display, elapsed: Floats) -> pl.DataFrame:
    """Return sold and shown by store, item and week, with last_units and last_shown for sell-outs.

    `elapsed` is the cumulative exposure at the start of each day, shape (stores, days + 1).
    """
    length = history.week_days
    weeks = pl.int_ranges(pl.col("first") // length, (pl.col("end") - 1) // length + 1)
    pieces = display.spans.with_columns(week=weeks.cast(pl.List(pl.Int32))).explode("week")
    store, first, end, week = (at.to_numpy() for at in pieces["store", "first", "end", "week"])
    start, stop = np.maximum(first, week * length), np.minimum(end, (week + 1) * length)
    last_units = pieces["last_units"].to_numpy() * (stop == end)
    last_start = np.where(last_units > 0, np.maximum(stop - history.row_days, start), stop)
    pieces = pieces.select(
        _CELL,
        shown=(elapsed[store, stop] - elapsed[store, start]).astype(np.float32),
        last_units=last_units,
        last_shown=(elapsed[store, stop] - elapsed[store, last_start]).astype(np.float32),
    )
    exact = pl.exclude(_CELL).cast(pl.Float64).sum().cast(pl.Float32)
    cells = pieces.filter(pl.col("shown") > 0).group_by(_CELL).agg(exact)
    sold = display.sold.select("store", "item", week=pl.col("day") // length, sold="units")
    cells = cells.join(sold.group_by(_CELL).agg(exact), on=_CELL, how="left").fill_null(0)
    return history.locate(cells).sort(*WEEK_KEY, "item", "store")


def _fit_shares(cells: pl.DataFrame, group: str) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """Fit the weekly rates and the stores' and sizes' shares by iterative proportional fitting.

    Return one group's part of `SalesRates.weeks`, `store_shares` and `size_shares`.
    """
    cells = cells.with_columns(
        row=pl.struct(WEEK_KEY).rle_id(),
        local_item=(pl.col("item").cast(pl.Int64) * 2**20 + pl.col("country_id")).rank("dense"),
    )
    owners: dict[str, Ints] = {
        name: cells[name].to_numpy().astype(np.int64) for name in _SHARE_PRIOR_UNITS
    }
    row, sold = cells["row"].to_numpy().astype(np.int64), cells["sold"].to_numpy()
    shown = cells["shown"].to_numpy().astype(np.float64)
    out = np.flatnonzero(cells["last_units"].to_numpy())
    last_units, last_shown = (at.to_numpy() for at in cells[out]["last_units", "last_shown"])
    before_last = (shown[out] - last_shown).clip(0)
    shown[out] = before_last + last_shown * last_units / (last_units + 1)
    totals = {name: np.bincount(owner, sold) for name, owner in owners.items()}
    shares = {name: np.ones(len(total)) for name, total in totals.items()}
    weekly, weight = np.bincount(row, sold), np.ones(len(sold))
    for _ in range(_ROUNDS):
        rate = ratio(weekly, np.bincount(row, weight * shown))[row]
        wanted = rate[out] * weight[out] * last_shown
        shown[out] = before_last + last_shown * _time_to_sell(last_units, wanted)
        rate = ratio(weekly, np.bincount(row, weight * shown))[row]
        for name, owner in owners.items():
            expected = np.bincount(owner, rate * weight * shown) / shares[name]
            share = (totals[name] + _SHARE_PRIOR_UNITS[name]) / (
                expected + _SHARE_PRIOR_UNITS[name]
            )
            weight *= (share / shares[name])[owner]
            shares[name] = share
    weeks = cells.select(WEEK_KEY).filter(cells["row"].is_first_distinct())
    sizes = cells.filter(pl.col("local_item").is_first_distinct())
    size_share = shares["item"][sizes["item"]] * shares["local_item"][sizes["local_item"]]
    stores = cells.select(pl.col("store").unique().sort(), group=pl.lit(group))
    return (
        weeks.with_columns(
            sold=weekly.astype(np.float64), shown=1.0 * np.bincount(row, weight * shown)
        ),
        stores.with_columns(store_share=shares["store"][stores["store"].to_numpy()]),
        sizes.select("country_id", "item", size_share=size_share),
    )


def _time_to_sell(units: Floats, wanted: Floats) -> Floats:
    """Return the expected share of a day that it took to sell `units`, at a demand of `wanted`."""
    reached = gammainc(units, wanted)
    share = ratio(units * gammainc(units + 1, wanted), wanted * reached)
    return np.where(reached > 1e-12, share, units / (units + 1))
