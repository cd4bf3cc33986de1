"""Today's transfers as they are published, and the lines that live on them."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from schemas.errors import count, name_some
from solvers.demand.observe import LINE
from solvers.purchase.inputs.list_columns import dated_rows
from solvers.purchase.inputs.outlook import Outlook
from solvers.purchase.problem import NOISE

TRANSFER_COLUMNS = ("origin", "destination", "sku", "units", "arrival_date", "reason")


def todays_transfers(
    outlook: Outlook, shortages: pl.DataFrame, positions: pl.Series
) -> pl.DataFrame:
    """Return `TRANSFER_COLUMNS`, with the product's `name`, its `kind` and the receiving `line`.

    `positions` says in words how each line stands.
    """
    lines, rows = outlook.lines, outlook.transfers.filter(pl.col("units") > 0, period=0)
    notes = outlook.transfer_overrides.filter(period=0).unique("line").select("line", "note")
    rows = rows.cast({"line": pl.Int64}).join(shortages, "line", "left").join(notes, "line", "left")
    to = lines.select("sku", "name", "transfer_days", destination="location")[rows["line"]]
    rows = rows.hstack(to).with_columns(
        sender="origin",
        origin=lines["location"].gather(rows["origin"]),
        position=positions.gather(rows["line"]),
        stranded=pl.Series(outlook.availability.stranded).gather(rows["origin"]),
        is_dated=lines["lots"].is_not_null().gather(rows["origin"]),
    )
    lanes = outlook.lanes.select(
        "origin", "destination", lane_days=pl.col("transfer_days").fill_null(0)
    )
    rows = rows.join(lanes, ["origin", "destination"], "left")
    is_surplus, is_fixed = pl.col("kind") == "surplus", pl.col("kind") == "override"
    days = pl.when(is_surplus).then("lane_days").otherwise("transfer_days").cast(pl.Int64)
    start, timetable = np.datetime64(outlook.periods.start), outlook.timetable
    taken = rows.select(days).to_series()
    arrives = {each: timetable.arrival_day(0, each) for each in taken.unique()}
    note = pl.format(" ({})", "note").fill_null("")
    reason = pl.concat_str(
        pl.when(is_fixed).then(pl.format("fixed by the planner{}", note)),
        "position",
        pl.when(is_surplus).then(pl.format("{} has a surplus, which spares a purchase", "origin")),
        pl.when(is_surplus & pl.col("is_dated")).then(pl.lit("send the lots that last longest")),
        pl.when(~is_surplus & (pl.col("stranded") > 0)).then(
            pl.lit("leave out the lots that would expire on the way")
        ),
        pl.when(~is_surplus).then("limit"),
        separator="; ",
        ignore_nulls=True,
    )
    offsets = np.array([arrives[each] for each in taken], np.int64)
    rows = rows.with_columns(reason=reason, arrival_date=pl.Series(start + offsets, dtype=pl.Date))
    rows = _old_stock_first(rows.sort("origin", "destination", "sku", "kind"), lines)
    is_whole = (rows["units"].round(6) % 1 == 0).all()
    rows = rows.with_columns(pl.col("units").round(6).cast(pl.Int64 if is_whole else pl.Float64))
    return rows.select(*TRANSFER_COLUMNS, "name", "kind", "line", "sender")


def _old_stock_first(rows: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """Send the stock of a replaced SKU first, under its own code, since that is what is picked."""
    old = lines.select("inherited").with_row_index("sender").drop_nulls()
    if old.is_empty():
        return rows
    old = old.cast({"sender": pl.Int32}).explode("inherited").unnest("inherited")
    units = pl.col("units")
    old = old.select(
        "sender", old="sku", first=(units.cum_sum() - units).over("sender"), held="units"
    )
    rows = rows.with_columns(start=(units.cum_sum() - units).over("sender")).with_row_index("at")
    end = pl.min_horizontal(pl.col("start") + units, pl.col("first") + pl.col("held"))
    parts = rows.join(old, on="sender").with_columns(
        units=end - pl.max_horizontal("start", "first"),
        sku="old",
        name=pl.lit(None, pl.String),
        reason=pl.format("{}; old stock, replaced by {}", "reason", "sku"),
    )
    parts = parts.filter(units > NOISE).select(rows.columns)
    rest = rows.join(parts.group_by("at").agg(old=units.sum()), "at", "left")
    rest = rest.with_columns(units - pl.col("old").fill_null(0)).filter(units > NOISE)
    return pl.concat([parts, rest.select(rows.columns)]).sort("origin", "destination", "sku", "at")


def with_supplied_lines(
    lines: pl.DataFrame, transfers: pl.DataFrame, shortages: pl.DataFrame
) -> pl.DataFrame:
    """Give each supplied line today's transfer in place of an order, and say what was moved."""
    if transfers.is_empty() and shortages.is_empty():
        return lines
    is_surplus = pl.col("kind") == "surplus"
    by_line = transfers.group_by("line").agg(
        drawn=pl.col("units").filter(~is_surplus).sum(),
        due=pl.col("arrival_date").filter(~is_surplus).first(),
        why=pl.col("reason").filter(pl.col("kind") == "override").first(),
    )
    numbered = lines.select(line=pl.int_range(pl.len(), dtype=pl.Int64))
    found = numbered.join(by_line, "line", "left", maintain_order="left")
    found = found.join(shortages.rename({"limit": "cut"}), "line", "left", maintain_order="left")
    is_supplied, drawn = pl.col("supplied_by").is_not_null(), pl.col("drawn").fill_null(0)
    changes = {
        "units": drawn,
        "pallets": (drawn / pl.col("units_per_pallet")).round(6),
        "needed_pallets": (pl.coalesce("needed_units", drawn) / pl.col("units_per_pallet")).round(
            6
        ),
        "arrival_date": pl.col("due"),
        "limit": pl.col("cut"),
        "reason": pl.coalesce(
            "why", pl.concat_str("reason", "cut", separator="; ", ignore_nulls=True)
        ),
    }
    changed = lines.hstack(found.drop("line")).with_columns(
        pl.when(is_supplied).then(value).otherwise(name).alias(name)
        for name, value in changes.items()
    )
    whole = [
        name
        for name in ("units", "pallets", "needed_pallets")
        if lines[name].dtype.is_integer() and (changed[name] % 1 == 0).all()
    ]
    return changed.select(lines.columns).cast(dict.fromkeys(whole, pl.Int64))


def overdrawn_centres(outlook: Outlook) -> Iterator[str]:
    """The planner's transfers stand even if the centre does not have the goods."""
    fixed = (
        outlook.transfers.filter(kind="override", period=0).group_by("origin").agg(pl.sum("units"))
    )
    for origin, units in fixed.sort("origin").iter_rows():
        held = outlook.availability.on_hand[origin] + outlook.all_receipts[origin, 0]
        held -= outlook.availability.stranded[origin]
        if units > held + NOISE:
            place, sku = outlook.lines.select(LINE).row(origin)
            yield (
                f"The overrides draw {count(units, 'unit')} of {sku} from {place}, which has "
                f"{held:,g}; they stand."
            )


def short_dated_transfers(outlook: Outlook) -> Iterator[str]:
    """A store's plan counts on all of a transfer, so name those that it cannot sell in time."""
    lots = dated_rows(outlook.lines["lots"]).cast({"line": pl.Int32})
    sent = outlook.transfers.filter(pl.col("kind") != "surplus", pl.col("units") > 0, period=0)
    if lots.is_empty() or sent.is_empty():
        return
    # The oldest lot that is sent, of which each store gets its share.
    stranded = pl.Series(outlook.availability.stranded).gather(lots["line"])
    lots = lots.filter(pl.col("units").cum_sum().over("line") > stranded + NOISE)
    oldest = lots.unique("line", keep="first").select("day", origin="line", lot="units")
    sent = sent.join(oldest, on="origin", maintain_order="left")
    to = outlook.lines.select(*LINE, "transfer_days")[sent["line"]]
    rate = outlook.forecast[sent["line"].to_numpy()].mean(axis=1) / outlook.periods.length
    share = (pl.col("lot") / pl.col("units").sum().over("origin")).clip(0, 1)
    sellable = pl.col("rate") * (pl.col("day") + 1 - pl.col("transfer_days")).clip(0)
    rows = sent.hstack(to).with_columns(rate=rate)
    rows = rows.with_columns(unsold=pl.col("units") * share - sellable)
    described = [
        f"{count(round(row['unsold']), 'unit')} of {row['sku']} for {row['location']}"
        for row in rows.filter(pl.col("unsold") >= 1).sort(-pl.col("unsold"), *LINE).to_dicts()
    ]
    if described:
        yield (
            "If the oldest lots are sent, part of today's transfers will expire before it sells, "
            f"which the plan does not allow for: {name_some(described, 10)}. Send later lots."
        )
