"""Sales rows that each hold a month's total, dated by its first day."""

from datetime import date, timedelta

import numpy as np
import polars as pl
from numpy.typing import NDArray

from schemas.settings import Settings
from solvers.calendar import Periods

MONTH = 30
"""The `period_days` of a history by month."""


def month_after(day: date) -> date:
    return (day.replace(day=1) + timedelta(31)).replace(day=1)


def month_starts(first: date, count: int) -> list[date]:
    """Return the first days of `count` months, from that of `first` on."""
    months = np.datetime64(first, "M") + np.arange(count)
    return list(months.astype("datetime64[D]").tolist())


def months_between(first: date, last: date) -> int:
    return 12 * (last.year - first.year) + last.month - first.month


def are_monthly(dates: pl.Series, day: date) -> bool:
    """Tell whether all rows are dated on the first of a month, and some month is over by `day`."""
    if dates.is_empty() or dates[0].day != 1 or dates[-1].day != 1:
        return False
    days = dates.unique().sort()
    return bool((days.dt.day() == 1).all()) and month_after(days[0]) <= day


def whole_months(sales: pl.DataFrame, day: date) -> pl.DataFrame:
    """Keep the rows of the months that are over by `day`."""
    return sales.filter(pl.col("date") < day.replace(day=1))


def open_days_by_month(settings: Settings, first: date, count: int) -> NDArray[np.int64]:
    """Count the open days in each of `count` months, from that of `first` on."""
    starts = month_starts(first, count + 1)
    is_open = Periods.of(settings, starts[0], 1, (starts[-1] - starts[0]).days).is_open
    elapsed = np.append(0, is_open.cumsum())
    return np.diff(elapsed[[(start - starts[0]).days for start in starts]])


def usual_open_days(settings: Settings, first: date) -> float:
    """Return the open days of a mean month without holidays."""
    return Periods.of(settings, first, 7, 1).usual_open_days * 365.25 / 12 / 7


def spread_over_days(
    sales: pl.DataFrame, settings: Settings, first: date, before: date
) -> pl.DataFrame:
    """Share each month's units among its open days, and return the rows of a span of days."""
    start = first.replace(day=1)
    count = max((month_after(before) - start).days, 1)
    days = pl.date_range(start, start + timedelta(count - 1), eager=True).to_frame("day")
    days = days.filter(Periods.of(settings, start, 1, count).is_open)
    days = days.with_columns(date=pl.col("day").dt.month_start())
    days = days.with_columns(open_days=pl.len().over("date"))
    days = days.filter(pl.col("day").is_between(first, before, closed="left"))
    rows = sales.join(days, on="date", maintain_order="left_right")
    return rows.with_columns(pl.col("units") / pl.col("open_days"), date="day").select(
        sales.columns
    )
