"""Turns sales rows into a demand history, leaving out stock-outs, closed days and gaps."""

from datetime import date, timedelta

import numpy as np
import polars as pl
from numpy.typing import NDArray

from schemas.errors import name_some
from schemas.settings import Settings
from schemas.table import Tables
from solvers.calendar import Periods
from solvers.demand.coverage import (
    LOOKBACK_DAYS,
    Flags,
    days_per_row,
    describe_missing,
    missing_data,
)
from solvers.demand.history import DemandHistory, Matrix
from solvers.demand.months import (
    MONTH,
    are_monthly,
    months_between,
    open_days_by_month,
    usual_open_days,
)

LINE = ["location", "sku"]
"""The columns that identify a line: one SKU at one location."""
_ROWS_AT_ONCE = 1_000_000
"""Sales are read in slices of this many rows, so that a long history is never copied whole."""


class _Grid:
    """Places dated rows in an array of shape (lines, days), or by week or month for such rows."""

    def __init__(self, lines: pl.DataFrame, start: date, step: int, count: int) -> None:
        self.lines = lines.select(LINE).with_row_index("line")
        self.start, self.step, self.shape = start, step, (lines.height, count)
        dated = pl.col("date").dt
        months = 12 * (dated.year() - start.year) + dated.month().cast(pl.Int64) - start.month
        steps = (pl.col("date") - start).dt.total_days() // step
        self.column = (months if step == MONTH else steps).alias("column")

    def inside(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Keep the rows whose date falls within the grid."""
        return rows.filter(self.column.is_between(0, self.shape[1] - 1))

    def total(self, rows: pl.DataFrame, value: pl.Expr) -> Matrix:
        """Sum `value` over the rows of each line and day."""
        cell = pl.col("line").cast(pl.Int64) * self.shape[1] + self.column
        totals = np.zeros(self.shape)
        for some in rows.iter_slices(_ROWS_AT_ONCE):
            found = self.inside(some).join(self.lines, on=LINE, maintain_order="left")
            cells, values = found.select(cell=cell, value=value)
            np.add.at(totals.ravel(), cells.to_numpy(), values.to_numpy())
        return totals

    def marks(self, rows: pl.DataFrame) -> Flags:
        """Mark each line and day that has a row."""
        return self.total(rows, pl.lit(1.0)) > 0

    def by_location(self, rows: pl.DataFrame, locations: list[str]) -> Flags:
        """Mark each location and day that has a row, shape (locations, days)."""
        place = pl.col("location").replace_strict(locations, range(len(locations)), default=None)
        days = rows.lazy().select("location", "date").unique().collect(engine="streaming")
        cells = self.inside(days).select(place, self.column)
        flags = np.zeros((len(locations), self.shape[1]), dtype=bool)
        flags[tuple(cells.drop_nulls().cast(pl.Int64).to_numpy().T)] = True
        return flags


def observe_demand(
    tables: Tables, lines: pl.DataFrame, settings: Settings, day: date, period_days: int, days: int
) -> tuple[DemandHistory, list[str]]:
    """Return the lines' demand history before `day`, and warnings about gaps in the sales.

    The history covers at most `days` days, rounded up to whole periods of `period_days`. Sales by
    month give a history by month.
    """
    sales = tables["sales"]
    if are_monthly(sales["date"], day):
        return _observe_months(tables, lines, settings, day, period_days, days)
    earliest: date = sales.select(pl.min("date")).item() or day - timedelta(1)
    count = -(-min(days, (day - earliest).days) // period_days)
    start = day - timedelta(count * period_days)
    periods = Periods.of(settings, start, period_days, count)
    step = period_days if _rows_are_periods(sales, period_days) else 1
    grid = _Grid(lines, start, step, count * period_days // step)
    is_open = np.any(periods.is_open.reshape(-1, step), axis=1)

    locations = sorted({*sales["location"].unique(), *lines["location"].unique()})
    place = np.searchsorted(locations, lines["location"].to_list())
    has_rows = grid.by_location(sales, locations)
    missing = missing_data(has_rows, is_open, step)
    planned = np.unique(place)
    warnings = [*describe_missing(missing[planned], [locations[at] for at in planned], start, step)]

    units = grid.total(sales, pl.col("units"))
    seen = is_open & ~missing[place] & _on_sale(grid, sales)
    # A line's first sale may lie years before the rest of the history begins.
    seen &= np.maximum.accumulate(np.any(has_rows, axis=0))
    seen &= ~grid.marks(tables["stockouts"])
    seen &= ~_empty_shelves(grid, tables, units, locations, place)
    warnings += _sold_when_closed(units, is_open, grid)
    units[~seen] = 0.0
    units = _by_period(_net_returns(units), seen, periods)
    return DemandHistory(lines, start, period_days, units), warnings


def _observe_months(
    tables: Tables, lines: pl.DataFrame, settings: Settings, day: date, period_days: int, days: int
) -> tuple[DemandHistory, list[str]]:
    """Give the history by month, each scaled to the open days of a usual one."""
    sales = tables["sales"]
    count = min(days // MONTH, months_between(sales.select(pl.min("date")).item(), day))
    start = (np.datetime64(day, "M") - count).astype("datetime64[D]").item()
    grid, open_days = _Grid(lines, start, MONTH, count), open_days_by_month(settings, start, count)
    locations = sorted({*sales["location"].unique(), *lines["location"].unique()})
    place = np.searchsorted(locations, lines["location"].to_list())
    has_rows = grid.by_location(sales, locations)
    missing = missing_data(has_rows, open_days > 0, MONTH)
    # Stock-outs may be listed by month as well, or else by day.
    out = grid.total(tables["stockouts"], pl.lit(1.0))
    seen_days = open_days - out * (31 if are_monthly(tables["stockouts"]["date"], day) else 1)
    seen = (2 * seen_days >= open_days.clip(1)) & ~missing[place] & _on_sale(grid, sales)
    seen &= np.maximum.accumulate(np.any(has_rows, axis=0))
    units = _net_returns(grid.total(sales, pl.col("units")) * seen)
    usual = usual_open_days(settings, start)
    history = DemandHistory(
        lines,
        start,
        MONTH,
        np.where(seen, units * usual / seen_days.clip(1), np.nan),
        whole=np.all(units == np.floor(units), axis=1),
        plan_share=Periods.of(settings, start, period_days, 1).usual_open_days / usual,
    )
    starts = history.first_days(count)
    gaps = [
        f"{locations[at]} in {starts[month]:%B %Y}"
        for at in np.unique(place)
        for month in np.flatnonzero(missing[at])
        if month >= count - LOOKBACK_DAYS // MONTH
    ]
    warning = f"There are no sales rows for {name_some(gaps)}; that is read as missing data."
    return history, [warning] if gaps else []


def _rows_are_periods(sales: pl.DataFrame, period_days: int) -> bool:
    return days_per_row(sales["date"]) == period_days or sales["date"].n_unique() == 1


def _on_sale(grid: _Grid, sales: pl.DataFrame) -> Flags:
    """Mark the days from each line's first sale on."""
    sold = sales.lazy().filter(pl.col("units") > 0)
    first = sold.group_by(LINE).agg(pl.min("date")).collect(engine="streaming")
    column = grid.lines.join(first, on=LINE, how="left", maintain_order="left").select(
        grid.column.fill_null(grid.shape[1])
    )
    on_sale: Flags = np.arange(grid.shape[1]) >= column.to_numpy()
    return on_sale


def _empty_shelves(
    grid: _Grid, tables: Tables, units: Matrix, locations: list[str], place: NDArray[np.intp]
) -> Flags:
    """Mark the days that began with no stock, and on which nothing was received or sold."""
    at_start = (pl.col("date") - grid.start).dt.total_days() % grid.step == 0
    snapshots = tables["stock_history"].filter(at_start)
    empty = grid.by_location(snapshots, locations)[place] & (units <= 0)
    if empty.any():
        empty &= grid.total(snapshots, pl.col("units")) <= 0
        empty &= ~grid.marks(tables["past_receipts"])
    return empty


def _sold_when_closed(units: Matrix, is_open: Flags, grid: _Grid) -> list[str]:
    """Warn if more than 1% of the last four weeks' sales fall on closed days."""
    recent = slice(-28 // grid.step, None)
    sold = units[:, recent].clip(0).sum(axis=0)
    ignored = sold[~is_open[recent]].sum()
    if ignored <= 0.01 * sold.sum():
        return []
    return [
        f"{ignored / sold.sum():.0%} of the last four weeks' sales fall on closed days and are not "
        "counted as demand; check closed_weekdays and closed_dates."
    ]


def _net_returns(units: Matrix) -> Matrix:
    """Subtract returns that exceed a day's sales from the days before it, in place."""
    for line in np.flatnonzero((units < 0).any(axis=1)):
        kept = np.minimum.accumulate(units[line].cumsum()[::-1])[::-1].clip(0)
        units[line] = np.diff(kept, prepend=0.0).round(9)
    return units


def _by_period(units: Matrix, seen: Flags, periods: Periods) -> Matrix:
    """Sum days into periods, each scaled up to the usual number of open days.

    A period observed on fewer than half of its open days becomes NaN.
    """
    if periods.length == 1:
        return np.where(seen, units, np.nan)
    shape = (len(units), periods.count, -1)
    seen_days = seen.reshape(shape).sum(axis=2)
    if units.shape[1] == periods.count:
        seen_days = seen_days * periods.open_days
    known = (seen_days > 0) & (2 * seen_days >= periods.open_days)
    scale = periods.usual_open_days / np.maximum(seen_days, 1)
    return np.where(known, units.reshape(shape).sum(axis=2) * scale, np.nan)
