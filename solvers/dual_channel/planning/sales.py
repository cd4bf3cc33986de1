"""Estimates the mean and variance of yearly demand from each channel's sales."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from schemas.dual_channel.settings import DualChannelSettings
from schemas.dual_channel.tables import CHANNELS
from schemas.errors import name_some
from schemas.table import Tables
from solvers.calendar import Periods
from solvers.demand.coverage import days_per_row
from solvers.demand.history import DemandHistory, Matrix
from solvers.demand.observe import observe_demand
from solvers.dual_channel.problem import YEAR_DAYS, Floats

_BULK_FACTOR = 20
_BULK_MIN_PERIODS = 5


def demand_from_sales(
    tables: Tables, skus: pl.Series, settings: DualChannelSettings, day: date
) -> tuple[pl.DataFrame, list[str]]:
    """Return yearly demand figures by SKU, and warnings.

    The columns are `<channel>_demand`, `<channel>_variance`, `<channel>_periods` (the number
    observed) and the two channels' `covariance`. They are null where too little was observed.
    """
    dates = tables["sales"]["date"]
    length = days_per_row(dates)
    # Only finished weeks count.
    end = day - timedelta((day - dates[0]).days % length) if length > 1 else day
    lines = pl.DataFrame({"location": CHANNELS}).join(
        skus.to_frame("sku"), how="cross", maintain_order="left_right"
    )
    days = settings.dual_channel.history_days
    history, warnings = observe_demand(tables, lines, settings, end, length, days)
    year = Periods.of(settings, day, 1, YEAR_DAYS).open_days.sum()
    periods = year / Periods.of(settings, day, length, 1).usual_open_days
    units, bulk = _without_bulk_sales(history)

    found, deviations = {}, []
    for channel, sold in zip(CHANNELS, np.split(units, 2), strict=True):
        mean = _mean(sold, 0)
        deviations.append(sold - mean[:, None])
        found[f"{channel}_demand"] = mean * periods
        found[f"{channel}_variance"] = _mean(deviations[-1] ** 2, 1) * periods
        found[f"{channel}_periods"] = (~np.isnan(sold)).sum(axis=1)
    found["covariance"] = _mean(deviations[0] * deviations[1], 1) * periods
    return pl.DataFrame({"sku": skus, **found}).fill_nan(None), warnings + bulk


def _mean(values: Matrix, lost_degrees: int) -> Floats:
    count = (~np.isnan(values)).sum(axis=1) - lost_degrees
    return np.where(count > 0, np.nansum(values, axis=1) / np.maximum(count, 1), np.nan)


def _without_bulk_sales(history: DemandHistory) -> tuple[Matrix, list[str]]:
    """Replace huge sales by the line's median, as one would set the safety stock for a year."""
    units = history.units.copy()
    selling = (units > 0).sum(axis=1)
    ranked = np.sort(np.where(units > 0, units, np.inf), axis=1)
    median = ranked[np.arange(len(units)), np.maximum(selling - 1, 0) // 2]
    usual = np.where(selling > _BULK_MIN_PERIODS, median, np.inf)
    described = []
    for line, period in np.argwhere(units > _BULK_FACTOR * usual[:, None]).tolist():
        channel, sku = history.lines.row(line)
        when = history.start + timedelta(period * history.period_days)
        described.append(
            f"{sku} at {channel} on {when} "
            f"({units[line, period]:,.0f}, counted as {usual[line]:,.6g})"
        )
        units[line, period] = usual[line]
    return units, [f"Bulk sales count as a usual one: {name_some(described)}."] if described else []
