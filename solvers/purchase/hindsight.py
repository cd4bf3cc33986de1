"""Past plans against what was really bought and sold."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import polars as pl

from schemas.purchase.settings import PurchaseSettings
from schemas.table import Tables
from solvers.calendar import Periods
from solvers.demand.coverage import LOOKBACK_DAYS, days_per_row
from solvers.demand.months import are_monthly, month_after, spread_over_days
from solvers.demand.observe import LINE, observe_demand


def against_purchases(
    orders: pl.DataFrame, days: Sequence[date], tables: Tables, period_days: int
) -> pl.DataFrame:
    """One row for each date and line that was planned or bought. A week's purchases add up."""
    key = ["date", *LINE]
    starts = pl.DataFrame({"start": sorted(days)}, {"start": pl.Date})
    bought = (
        tables["purchases"]
        .sort("date")
        .join_asof(starts, left_on="date", right_on="start", tolerance=timedelta(period_days - 1))
        .drop_nulls("start")
        .group_by(*LINE, date="start")
        .agg(purchased_units=pl.sum("units").round(6))
    )
    rows = orders.group_by(key).agg(planned_units=pl.col("units").cast(pl.Float64).sum())
    rows = rows.join(bought, on=key, how="full", coalesce=True).fill_null(0)
    excess = (pl.col("purchased_units") - pl.col("planned_units")).round(6)
    return (
        rows.join(tables["products"].select("sku", "unit_cost"), on="sku", how="left")
        .with_columns(
            over_ordered_units=excess.clip(0),
            over_ordered_cost=(excess.clip(0) * pl.col("unit_cost")).round(2),
            under_ordered_units=(0 - excess).clip(0),
            under_ordered_cost=((0 - excess).clip(0) * pl.col("unit_cost")).round(2),
        )
        .drop("unit_cost")
        .sort(key)
    )


def against_sales(
    forecasts: pl.DataFrame, tables: Tables, settings: PurchaseSettings
) -> pl.DataFrame:
    """Give each `forecast` (date, location, sku, period) what was `sold`, where demand was seen."""
    first, last = forecasts.select(pl.min("period"), last=pl.max("period")).row(0)
    length, sales = settings.purchase.period_days, tables["sales"]
    recorded = sales.select(pl.max("date")).item()
    if first is not None and sales["date"].n_unique() > 1 and are_monthly(sales["date"], date.max):
        since = first - timedelta(LOOKBACK_DAYS)
        sales = spread_over_days(sales, settings, since, month_after(recorded))
        tables, recorded = {**tables, "sales": sales}, sales.select(pl.max("date")).item()
    if first is None or recorded is None or recorded < first:
        return forecasts.clear().with_columns(sold=0.0, error=0.0)
    recorded += timedelta(days_per_row(sales["date"]))
    periods = min((last - first).days // length + 1, (recorded - first).days // length)
    end = first + timedelta(periods * length)
    lines = forecasts.select(LINE).unique().sort(LINE)
    days = periods * length + LOOKBACK_DAYS
    history, _ = observe_demand(tables, lines, settings, end, length, days)
    # The history is scaled to usual periods, and forecasts are for the real ones.
    shares = Periods.of(settings, history.start, length, history.units.shape[1]).open_share
    starts = [history.start + timedelta(at * length) for at in range(len(shares))]
    seen = lines.join(
        pl.DataFrame({"period": starts}, {"period": pl.Date}),
        how="cross",
        maintain_order="left_right",
    ).with_columns(sold=np.round(history.units * shares, 6).ravel())
    return (
        forecasts.join(seen.drop_nans("sold"), on=[*LINE, "period"])
        .with_columns(error=(pl.col("forecast") - pl.col("sold")).round(6))
        .sort("date", *LINE, "period")
    )
