"""When each line can be ordered, and when those orders arrive."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache
from itertools import count, takewhile
from math import ceil

import polars as pl

from schemas.purchase.settings import PurchaseSettings
from schemas.weekdays import weekday_numbers
from solvers.calendar import Periods

_SPARE_DAYS = 400
"""Room in the calendar for waiting on an ordering day, and for long closures."""
_LONGEST_FORECAST_DAYS = 56
"""A shelf life or most cover beyond this is judged by the forecast's mean."""


@dataclass(frozen=True)
class Schedule:
    """Periods are numbered from the plan date."""

    placed: tuple[int, ...]
    """When orders are planned: within the horizon, or else at the first chance after it."""
    arrival: int
    """Of the first of them."""
    next_arrival: int
    """The first later period in which another order can arrive."""
    last: int
    """The last period modelled: the eve of the first arrival that is left to a later plan."""


class Timetable:
    """The calendar ahead, and the schedule of each line in it."""

    def __init__(self, lines: pl.DataFrame, settings: PurchaseSettings, day: date) -> None:
        options = settings.purchase
        self.horizon = options.horizon
        length = options.period_days
        reach = lines.select((pl.max("lead_time_days") + pl.max("cover_days")).fill_null(0)).item()
        periods = self.horizon + ceil((reach + _SPARE_DAYS) * 7 / length)
        self.periods = Periods.of(settings, day, length, periods)
        self.arrival = cache(self._arrival)
        schedule = cache(self._schedule)
        self.schedules = [
            schedule(*terms) for terms in lines.select("lead_time_days", "order_weekdays").rows()
        ]
        self.modelled = 1 + max((each.last for each in self.schedules), default=0)
        """How many periods the longest schedule spans."""
        # The cost of an order includes what it leaves over for the turn of the next.
        turns = max((2 * each.next_arrival - each.arrival for each in self.schedules), default=1)
        by_cover = options.target == "cover"
        self.covered = (
            self._reach(lines["cover_days"].max()) if by_cover else max(turns, self.modelled)
        )
        """How many periods the targets look at."""
        limits = lines.select(pl.max_horizontal(pl.max("max_cover_days", "shelf_life_days"))).item()
        self.forecast = max(self.covered, self._reach(min(limits or 0, _LONGEST_FORECAST_DAYS)))
        """How many periods need a forecast."""

    def arrival_day(self, placed: int, lead_time_days: int) -> int:
        """In days from the plan date. Weekly lead times round up, and closed days defer."""
        length = self.periods.length
        return self.periods.next_open_day((placed + ceil(lead_time_days / length)) * length)

    def _arrival(self, placed: int, lead_time_days: int) -> int:
        return self.arrival_day(placed, lead_time_days) // self.periods.length

    def _chances(self, order_weekdays: str | None) -> Iterator[int]:
        if self.periods.length > 1:
            return count()
        if order_weekdays is None:
            return (day for day in count() if self.periods.next_open_day(day) == day)
        weekdays, first = weekday_numbers(order_weekdays), self.periods.start.weekday()
        return (day for day in count() if (first + day) % 7 in weekdays)

    def _schedule(self, lead_time_days: int, order_weekdays: str | None) -> Schedule:
        placed = tuple(
            takewhile(lambda period: period < self.horizon, self._chances(order_weekdays))
        )
        placed = placed or (next(self._chances(order_weekdays)),)

        def arrival_after(period: int) -> int:
            arrivals = (
                self.arrival(each, lead_time_days) for each in self._chances(order_weekdays)
            )
            return next(arrival for arrival in arrivals if arrival > period)

        first, last = (self.arrival(placed[end], lead_time_days) for end in (0, -1))
        return Schedule(placed, first, arrival_after(first), arrival_after(last) - 1)

    def _reach(self, open_days: object) -> int:
        """How many periods hold the modelled ones and this many open days more."""
        ahead = self.periods.open_days[self.modelled :].cumsum()
        days = float(open_days or 0)  # type: ignore[arg-type]
        extra = int(ahead.searchsorted(days)) + 1 if days else 0
        return min(self.modelled + extra, self.periods.count)
