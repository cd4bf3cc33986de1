"""Input checks that the sales rows are either daily or weekly."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
import polars as pl

from schemas.errors import Problem, name_some
from schemas.settings import Settings
from solvers.calendar import Periods
from solvers.demand.coverage import LOOKBACK_DAYS, days_per_row

_LEAST_WEEKS = 4
_NEARLY_ALL = 0.9


def check_spacing(sales: pl.DataFrame, settings: Settings, day: date) -> Iterator[Problem]:
    """Refuse rows a month apart, and weekly rows of which a few are dated on another weekday."""
    days = sales["date"].unique().sort()
    if days.len() >= 3 and days.diff().min() >= timedelta(28):  # type: ignore[operator]
        fix = "Export them by day or by week. For the purchase plan, the first of a month will do."
        yield Problem("The sales rows are a month apart.", fix, "sales", column="date")
    elif days_per_row(days) == 1 and len(settings.closed_weekdays) < 6:
        yield from _stray_dates(sales, day)


def _stray_dates(sales: pl.DataFrame, day: date) -> Iterator[Problem]:
    """Refuse weekly rows with stray dates, which would make each week's sales pass for a day's."""
    by_day = sales.group_by("date").len().with_columns(weekday=pl.col("date").dt.weekday())
    recent = by_day.filter(pl.col("date") >= day - timedelta(LOOKBACK_DAYS))
    for (weekday,), usual in recent.group_by("weekday"):
        if usual.height >= _LEAST_WEEKS and usual["len"].sum() >= _NEARLY_ALL * recent["len"].sum():  # type: ignore[operator]
            strays = by_day.filter(pl.col("weekday") != weekday)["date"].sort(descending=True)
            yield Problem(
                f"The sales rows are a week apart, on {usual['date'][0]:%A}s, except those of "
                f"{name_some(strays, most=5)}.",
                "Date each row by the first day of its week. "
                "If an earlier run took those rows in, `surtido forget` their file first.",
                "sales",
                column="date",
            )


def no_whole_week(days: pl.Series, settings: Settings, day: date) -> Iterator[Problem]:
    """Refuse sales in which no recent week has rows on half of its open days.

    Such weeks are left out of the history, so all demand would be estimated as zero.
    """
    weeks = LOOKBACK_DAYS // 7 + 1
    periods = Periods.of(settings, day - timedelta(7 * weeks), 7, weeks)
    calendar = np.datetime64(periods.start) + np.arange(7 * weeks)
    seen = (np.isin(calendar, days.to_numpy()) & periods.is_open).reshape(weeks, 7).sum(axis=1)
    if seen.any() and not np.any((seen > 0) & (2 * seen >= periods.open_days)):
        yield Problem(
            "No recent week has sales rows on half of its open days, so no demand is known.",
            "If the rows are weekly, date each by the first day of its week. If they are daily, "
            "export whole weeks, or list the days without sales in closed_weekdays.",
            "sales",
            column="date",
        )
