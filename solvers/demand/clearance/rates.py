"""What demand rates are made of (A.3 to A.5): weekly sales, and the display that earned them."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from scipy.special import gammainc

from solvers.clearance.arrays import Floats, Ints, ratio
from solvers.demand.clearance.display import Display, on_display, unrecorded
from solvers.demand.clearance.history import History
from solvers.demand.clearance.seasonality import recorded_days, weekday_pattern

WEEK = ["country_id", "ref", "week"]
_CELL = ["store", "item", "week"]
_ROUNDS = 6
_SHARES = {"store": 5.0, "item": 10.0, "local_item": 30.0}
"""Each share starts at 1, as firmly as if so many units had shown it."""


@dataclass(frozen=True)
class Rates:
    weeks: pl.DataFrame
    """country_id, ref, week, sold, shown (weeks on display of an average store and size), and
    depth (the week's opening stock per store and size; null if unknown)."""
    store_shares: pl.DataFrame
    """store, group, store_share: 1 is an average store. Only stores that showed the group."""
    size_shares: pl.DataFrame
    """country_id, item, size_share: 1 is an average size."""
    weekdays: Floats
    guessed: pl.Series
    """The items whose days on display were guessed from their sales."""


def observe(history: History) -> Rates:
    """One group at a time, which keeps the memory small."""
    guessed, recorded = unrecorded(history), recorded_days(history)
    displays, depths = {}, []
    for group, items in history.skus.group_by("group").agg("item").sort("group").rows():
        own = pl.col("item").is_in(items)
        part = replace(history, sales=history.sales.filter(own), stock=history.stock.filter(own))
        displays[group] = on_display(part, guessed)
        depths.append(_depth(part))
    weekdays = weekday_pattern(history, list(displays.values()), recorded)
    weights = recorded * weekdays[history.country_of][:, np.arange(history.days) % 7] / 7
    elapsed = np.pad(weights.cumsum(axis=1), ((0, 0), (1, 0)))
    parts = [
        _share_out(_cells(history, displays.pop(group), elapsed), group) for group in list(displays)
    ]
    weeks, stores, sizes = (pl.concat(frames) for frames in zip(*parts, strict=True))
    weeks = weeks.join(pl.concat(depths), on=WEEK, how="left").sort(WEEK)
    return Rates(weeks, stores, sizes, weekdays, guessed)


def _depth(history: History) -> pl.DataFrame:
    week = (pl.col("day") + history.week_days - 1) // history.week_days
    opening = history.snapshots.with_columns(week=week)
    opening = opening.filter(pl.col("week") * history.week_days < pl.col("until"))
    opening = opening.join(history.stores, on="store").select(
        "store", "day", "week", stores=pl.len().over("country_id", "week")
    )
    rows = history.locate(history.stock.join(opening, on=["store", "day"]))
    rows = rows.with_columns(history.skus["sizes"].gather(rows["item"]))
    held = pl.col("units").cast(pl.Float64).sum()
    return rows.group_by(WEEK).agg(depth=held / pl.first("stores") / pl.first("sizes"))


def _cells(history: History, display: Display, elapsed: Floats) -> pl.DataFrame:
    """By store, item and week: sold, shown, and the last_units and last_shown of sell-outs."""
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
    return history.locate(cells).sort(*WEEK, "item", "store")


def _share_out(cells: pl.DataFrame, group: str) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """Fit each store's and size's usual share together with the weekly rates, by turns."""
    cells = cells.with_columns(
        row=pl.struct(WEEK).rle_id(),
        local_item=(pl.col("item").cast(pl.Int64) * 2**20 + pl.col("country_id")).rank("dense"),
    )
    owners: dict[str, Ints] = {name: cells[name].to_numpy().astype(np.int64) for name in _SHARES}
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
            share = (totals[name] + _SHARES[name]) / (expected + _SHARES[name])
            weight *= (share / shares[name])[owner]
            shares[name] = share
    weeks = cells.select(WEEK).filter(cells["row"].is_first_distinct())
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
    """The expected share of a day that had passed when its last unit went."""
    reached = gammainc(units, wanted)
    share = ratio(units * gammainc(units + 1, wanted), wanted * reached)
    return np.where(reached > 1e-12, share, units / (units + 1))
