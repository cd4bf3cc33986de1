"""The demand that the plan is made for: estimated from sales, or given by the user."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from schemas.errors import name_some
from schemas.purchase.settings import PurchaseSettings
from schemas.table import Tables
from solvers.demand.coverage import LOOKBACK_DAYS
from solvers.demand.history import DemandHistory, Matrix
from solvers.demand.observe import LINE, observe_demand
from solvers.demand.recent_average import BulkSale, recent_average
from solvers.purchase.planning.lines import planned_lines
from solvers.purchase.planning.schedule import Timetable

_SHOWN_PERIODS = 56


@dataclass(frozen=True)
class Estimate:
    lines: pl.DataFrame
    """The planned lines, with `demand` for each period from the plan date, the `method` behind it,
    and `sales` for the last periods before it (null where demand was not seen)."""
    warnings: list[str]


def estimate_demand(tables: Tables, settings: PurchaseSettings, day: date) -> Estimate:
    options = settings.purchase
    lines = planned_lines(tables, options, day)
    timetable = Timetable(lines, settings, day)
    days = max(2 * LOOKBACK_DAYS, _SHOWN_PERIODS * options.period_days)
    history, warnings = observe_demand(tables, lines, settings, day, options.period_days, days)
    given = _given_demand(tables["demand"], lines, timetable)
    open_share = timetable.periods.open_share[: timetable.forecast]

    if options.forecast == "given":
        estimated = np.zeros_like(given)
        warnings = _gaps_in_given(given, history, timetable)
    else:
        average = recent_average(history)
        estimated = np.outer(average.per_period, open_share)
        needed = np.any(np.isnan(given), axis=1)
        warnings += _bulk_warnings([s for s in average.bulk_sales if needed[s.line]], history)
        warnings += _unseen_warnings(history, needed)
    is_given = ~np.isnan(given).all(axis=1) | (options.forecast == "given")
    return Estimate(
        lines.with_columns(
            demand=as_lists(np.where(np.isnan(given), estimated, given)),
            method=pl.Series(np.where(is_given, "given", "recent-average"), dtype=pl.String),
            sales=as_lists(history.units[:, -_SHOWN_PERIODS:]).list.eval(
                pl.element().fill_nan(None)
            ),
        ),
        warnings,
    )


def as_lists(matrix: Matrix) -> pl.Series:
    return pl.Series(matrix.astype(np.float64)).arr.to_list()


def as_matrix(lists: pl.Series) -> Matrix:
    return lists.list.to_array(lists.list.len()[0]).to_numpy().astype(np.float64)


def name_lines(lines: pl.DataFrame) -> str:
    return name_some(f"{sku} at {location}" for location, sku in lines.select(LINE).iter_rows())


def _given_demand(rows: pl.DataFrame, lines: pl.DataFrame, timetable: Timetable) -> Matrix:
    """The user's figures, NaN where there is none. A dated row comes before an undated one."""
    periods = timetable.periods
    given = np.full((lines.height, timetable.forecast), np.nan)
    rows = rows.join(lines.select(LINE).with_row_index("line"), on=LINE, maintain_order="left")
    always = rows.filter(pl.col("date").is_null())
    given[always["line"]] = np.outer(always["units"], periods.open_share[: timetable.forecast])
    period = (pl.col("date") - periods.start).dt.total_days() // periods.length
    dated = rows.with_columns(period=period).filter(period.is_between(0, timetable.forecast - 1))
    dated = dated.group_by("line", "period").agg(pl.col("units").sum())
    given[dated["line"], dated["period"]] = dated["units"]
    return given


def _gaps_in_given(given: Matrix, history: DemandHistory, timetable: Timetable) -> list[str]:
    lacking = np.isnan(given)[:, : timetable.covered]
    is_open = timetable.periods.open_days[: timetable.covered] > 0
    absent = np.all(np.isnan(given), axis=1)
    last = timetable.periods.first_day(timetable.covered - 1)
    warnings = []
    if not (unlisted := history.lines.filter(absent)).is_empty():
        warnings.append(
            f"The demand table has no figure for {name_lines(unlisted)}, so they have no demand."
        )
    if not (
        partial := history.lines.filter(np.any(lacking & is_open, axis=1) & ~absent)
    ).is_empty():
        warnings.append(
            f"The demand table lacks some periods up to {last} for {name_lines(partial)}, so they "
            "have no demand then; a row with a blank date stands for all other periods."
        )
    return warnings


def _bulk_warnings(sales: list[BulkSale], history: DemandHistory) -> list[str]:
    described = [
        f"{history.lines['sku'][sale.line]} at {history.lines['location'][sale.line]} on "
        f"{history.start + timedelta(sale.period * history.period_days)} "
        f"({sale.units:,.0f}, counted as {sale.counted_as:,.6g})"
        for sale in sales
    ]
    return [f"Bulk sales count as a usual one: {name_some(described)}."] if sales else []


def _unseen_warnings(history: DemandHistory, needed: np.ndarray) -> list[str]:
    """Lines that used to sell, and have had no chance to for the whole look-back."""
    recent = history.units[:, -LOOKBACK_DAYS // history.period_days :]
    unseen = np.isnan(recent).all(axis=1) & (history.units > 0).any(axis=1) & needed
    lines = history.lines.filter(unseen).filter(~pl.col("discontinued"))
    if lines.is_empty():
        return []
    return [
        f"No demand is known for {name_lines(lines)}, out of stock or without data for "
        f"{LOOKBACK_DAYS} days; add a row to the demand table to have them ordered."
    ]
