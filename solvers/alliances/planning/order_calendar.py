"""The days on which each alliance orders."""

from datetime import date, timedelta

import polars as pl

from schemas.settings import Settings
from solvers.calendar import Periods

_YEAR_DAYS = 365


def order_calendar(alliances: pl.DataFrame, settings: Settings, start: date) -> pl.DataFrame:
    """Return a year of evenly spaced orders as date, alliance and order number.

    An order due on a closed day waits for the next open one.
    """
    days = Periods.of(settings, start, 1, 2 * _YEAR_DAYS)
    rows = [
        (start + timedelta(days.next_open_day(turn * _YEAR_DAYS // orders)), alliance, turn + 1)
        for alliance, orders in alliances.select("alliance", "orders_per_year").iter_rows()
        for turn in range(orders)
    ]
    return pl.DataFrame(sorted(rows), ["date", "alliance", "order"], orient="row")
