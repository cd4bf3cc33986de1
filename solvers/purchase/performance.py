"""How stock and service have gone over the past weeks, going by the recorded sales and stock."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from schemas.purchase.settings import PurchaseSettings
from schemas.table import Tables
from solvers.demand.observe import LINE, observe_demand
from solvers.purchase.network.tree import pooled

WEEKS, EXCESS_DAYS, DEAD_DAYS = 8, 90, 91


def weekly_performance(
    tables: Tables, lines: pl.DataFrame, settings: PurchaseSettings, day: date
) -> pl.DataFrame:
    """Return a row for each of the last weeks, by the day on which it begins.

    Lost sales are not recorded, so a period out of stock is taken to lose the line's usual sales.
    The stock is the latest count up to the morning after the week, and null if it had none.
    """
    length = settings.purchase.period_days
    history, _ = observe_demand(tables, lines, settings, day, length, 7 * WEEKS + DEAD_DAYS)
    sold, seen = np.nan_to_num(history.units), ~np.isnan(history.units)
    usual = sold.sum(axis=1) / np.maximum(seen.sum(axis=1), 1)
    _, place = np.unique(lines["location"].to_numpy(), return_inverse=True)
    trading = np.zeros((place.max() + 1, seen.shape[1]), bool)
    np.logical_or.at(trading, place, seen)
    is_out = ~seen & trading[place] & np.maximum.accumulate(seen, axis=1)
    lost = is_out * (usual * ~lines["discontinued"].to_numpy())[:, None]
    cost, rows = lines["unit_cost"].fill_null(0).to_numpy(), []
    for back in range(WEEKS - 1, -1, -1):
        stop = sold.shape[1] - back * 7 // length
        if (start := stop - 7 // length) < 0:
            continue
        end, units = day - timedelta(7 * back), sold[:, start:stop].sum()
        asked = units + lost[:, start:stop].sum()
        row = {
            "week": end - timedelta(7),
            "sold": units,
            "fill_rate": units / asked if asked else None,
        }
        if (stock := _counted(tables["stock_history"], lines, end)) is not None:
            recent = sold[:, max(stop - DEAD_DAYS // length, 0) : stop]
            daily = pooled(lines, recent.mean(axis=1) / length)
            excess = (stock - EXCESS_DAYS * daily).clip(0) * (daily > 0)
            row["days_of_stock"] = 7 * stock.sum() / units if units else None
            row |= {"stock_value": stock @ cost, "excess_value": excess @ cost}
            row["dead_value"] = (stock * (daily == 0)) @ cost
        rows.append(row)
    names = ("sold", "fill_rate", "days_of_stock", "stock_value", "excess_value", "dead_value")
    found = pl.DataFrame(rows, {"week": pl.Date, **dict.fromkeys(names, pl.Float64)})
    return (
        found
        if cost.any()
        else found.with_columns(pl.lit(None, pl.Float64).alias(n) for n in names[3:])
    )


def _counted(counts: pl.DataFrame, lines: pl.DataFrame, end: date) -> np.ndarray | None:
    counts = counts.filter(pl.col("date").is_between(end - timedelta(7), end, closed="right"))
    if counts.is_empty():
        return None
    latest = counts.filter(pl.col("date") == pl.max("date").over("location"))
    units = latest.group_by(LINE).agg(pl.sum("units").clip(0))
    found = lines.select(LINE).join(units, LINE, "left", maintain_order="left")
    return found["units"].fill_null(0).to_numpy()
