"""Estimates what each candidate sells in one store on an open day."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from schemas.errors import name_some
from schemas.shelf.settings import ShelfSettings
from schemas.table import Tables
from solvers.calendar import Periods
from solvers.demand.coverage import LOOKBACK_DAYS, days_per_row
from solvers.demand.observe import LINE, observe_demand
from solvers.demand.recent_average import recent_average

_STALE_DAYS = 28


def daily_sales(
    tables: Tables, skus: list[str], settings: ShelfSettings, day: date
) -> tuple[dict[str, float], list[str]]:
    """Return the units per open day of those `skus` whose demand was observed, and warnings."""
    options, sales = settings.shelf, tables["sales"]
    if options.location is not None:
        sales = sales.filter(pl.col("location") == options.location)
    if sales.is_empty():
        return {}, []
    step = days_per_row(tables["sales"]["date"])
    end = _end_of_sales(sales, step, day)
    # A store that has not sold a product for so long does not list it.
    recent = pl.col("date").is_between(end - timedelta(LOOKBACK_DAYS), end, closed="left")
    sold = sales.filter(recent, pl.col("sku").is_in(skus), pl.col("units") > 0)
    if (lines := sold.select(LINE).unique().sort(LINE)).is_empty():
        return {}, []
    # Not class A, whose estimate leans high so as to keep stock.
    lines = lines.with_columns(category=pl.lit(None, pl.String), abc=pl.lit("C"))
    history, warnings = observe_demand(
        tables, lines, settings, end, step, LOOKBACK_DAYS // step * step
    )
    average = recent_average(history, options.sales_weeks)
    open_days = Periods.of(settings, end, step, 1).usual_open_days
    seen = lines.with_columns(units=average.per_period / open_days).filter(
        np.any(~np.isnan(history.units), axis=1)
    )

    if bulk := sorted({lines["sku"][sale.line] for sale in average.bulk_sales}):
        warnings.append(f"Bulk sales of {name_some(bulk)} count as a usual one.")
    if (day - end).days > _STALE_DAYS:
        warnings.append(f"Demand is estimated from sales that end on {end - timedelta(1)}.")
    if len(stores := seen["location"].unique().sort()) > 1:
        warnings.append(
            f"Demand is that of the average store among {name_some(stores)}; set shelf.location "
            "to plan for one of them."
        )
    return dict(seen.group_by("sku").agg(pl.col("units").mean().round(9)).rows()), warnings


def _end_of_sales(sales: pl.DataFrame, step: int, day: date) -> date:
    """Return the day after the last finished sales row, since an old export is still of use."""
    last: date = sales.select(pl.max("date")).item()
    after = last + timedelta(step)
    return after if after <= day else last
