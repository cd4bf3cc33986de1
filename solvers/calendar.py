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
    """Return the holidays of the configured country from `first` to `last`, both included."""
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
    """Move each closed day on to the first open day after it, and leave open days as they are."""
    if days.is_empty():
        return days
    first, last = days.sort().gather([0, -1])
    calendar = _open_days(settings, first, last + timedelta(31))
    return pl.Series(np.busday_offset(days.to_numpy(), 0, "forward", busdaycal=calendar))


@dataclass(frozen=True)
class Periods:
    """Consecutive days or weeks from `start`, and which of their days are open."""

    start: date
    length: int
    """The number of days in a period."""
    is_open: NDArray[np.bool_]
    """Whether each day is open, shape (count * length,)."""
    usual_open_days: int
    """The number of open days in a period without holidays."""

    @classmethod
    def of(cls, settings: Settings, start: date, length: int, count: int) -> Self:
        """Build `count` periods of `length` days, with the closed days that the settings give."""
        calendar = _open_days(settings, start, start + timedelta(length * count))
        days = np.datetime64(start) + np.arange(length * count)
        is_open = np.asarray(np.is_busday(days, busdaycal=calendar))
        return cls(start, length, is_open, min(length, int(calendar.weekmask.sum())))

    @property
    def count(self) -> int:
        """The number of periods."""
        return len(self.is_open) // self.length

    @property
    def open_days(self) -> NDArray[np.int64]:
        """The number of open days in each period, shape (count,)."""
        days: NDArray[np.int64] = self.is_open.reshape(-1, self.length).sum(axis=1)
        return days

    @property
    def open_share(self) -> NDArray[np.float64]:
        """Each period's open days as a fraction of `usual_open_days`, shape (count,)."""
        return self.open_days / self.usual_open_days

    def first_day(self, period: int) -> date:
        """Return the date on which a period begins. The first period is number 0."""
        return self.start + timedelta(period * self.length)

    def next_open_day(self, day: int) -> int:
        """Return the first open day on or after `day`, both counted in days from `start`.

        Every day after the last period is taken as open.
        """
        while day < len(self.is_open) and not self.is_open[day]:
            day += 1
        return day
