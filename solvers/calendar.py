"""Which days are open, and how days group into periods."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from schemas.settings import Settings
from schemas.weekdays import WEEKDAYS


def public_holidays(settings: Settings, first: date, last: date) -> list[date]:
    if settings.holidays is None:
        return []
    import holidays  # Slow to import, and most workspaces never need it.

    country, _, region = settings.holidays.partition("-")
    years = range(first.year, last.year + 1)
    found = holidays.country_holidays(country, subdiv=region or None, years=years)
    return sorted(day for day in found if first <= day <= last)


def _open_days(settings: Settings, first: date, last: date) -> np.busdaycalendar:
    closed = [*settings.closed_dates]
    if "holidays" in settings.closed_weekdays:
        closed += public_holidays(settings, first, last)
    return np.busdaycalendar([day not in settings.closed_weekdays for day in WEEKDAYS], closed)


def next_open_days(settings: Settings, days: pl.Series) -> pl.Series:
    """Each day itself if it is open, else the first open one after it."""
    if days.is_empty():
        return days
    first, last = days.sort().gather([0, -1])
    calendar = _open_days(settings, first, last + timedelta(31))
    return pl.Series(np.busday_offset(days.to_numpy(), 0, "forward", busdaycal=calendar))


@dataclass(frozen=True)
class Periods:
    """A run of days or weeks."""

    start: date
    length: int
    """Days in a period."""
    is_open: NDArray[np.bool_]
    """For each day."""
    usual_open_days: int
    """In a period without holidays."""

    @classmethod
    def of(cls, settings: Settings, start: date, length: int, count: int) -> Self:
        calendar = _open_days(settings, start, start + timedelta(length * count))
        days = np.datetime64(start) + np.arange(length * count)
        is_open = np.asarray(np.is_busday(days, busdaycal=calendar))
        return cls(start, length, is_open, min(length, int(calendar.weekmask.sum())))

    @property
    def count(self) -> int:
        return len(self.is_open) // self.length

    @property
    def open_days(self) -> NDArray[np.int64]:
        days: NDArray[np.int64] = self.is_open.reshape(-1, self.length).sum(axis=1)
        return days

    @property
    def open_share(self) -> NDArray[np.float64]:
        """Each period's demand against a usual one's."""
        return self.open_days / self.usual_open_days

    def first_day(self, period: int) -> date:
        return self.start + timedelta(period * self.length)

    def next_open_day(self, day: int) -> int:
        """Count in days from the start. Past the last period every day is taken as open."""
        while day < len(self.is_open) and not self.is_open[day]:
            day += 1
        return day
