"""When each offer can be ordered from, and when those orders arrive."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from itertools import count, takewhile
from math import ceil
from typing import NamedTuple

import numpy as np
import polars as pl

from schemas.purchase.settings import PurchaseSettings
from schemas.weekdays import weekday_numbers
from solvers.calendar import Periods
from solvers.purchase.problem import Integers
from solvers.purchase.supply.offers import offer_rows
from solvers.purchase.uncertainty.delays import longest_delay

_SPARE_DAYS = 400
"""Room in the calendar for waiting on an ordering day, and for long closures."""
_LONGEST_FORECAST_DAYS = 56
"""A shelf life or most cover beyond this is judged by the forecast's mean."""
_BUYING_AHEAD_DAYS = 91
"""Terms in money can make an order outlast the horizon, so the forecast goes this much further."""


class OrderCalendar(NamedTuple):
    """The columns of an offer that decide when it is ordered from and when it delivers."""

    lead_time_days: int
    order_weekdays: str | None
    order_every_days: float | None
    next_order_date: date | None
    closures: str


@dataclass(frozen=True)
class Schedule:
    """One line's chances to order, over all of its offers. Periods count from the plan date."""

    placed: tuple[tuple[int, ...], ...]
    """By offer: when orders are planned. A line has at least one, if need be past the horizon."""
    placed_after: tuple[int, ...]
    """By offer: the first chance that is left to a later plan."""
    first_placed: int
    arrival: int
    """When the order that arrives first is placed, and when it arrives."""
    next_arrival: int
    """The first later period in which another order can arrive."""
    last: int
    """The last period modelled: the eve of an arrival that is left to a later plan."""


class Timetable:
    """The calendar ahead, and the schedule of each line in it."""

    def __init__(self, lines: pl.DataFrame, settings: PurchaseSettings, day: date) -> None:
        options, length = settings.purchase, settings.purchase.period_days
        self.horizon, self.offers = options.horizon, offer_rows(lines)
        longest = pl.max_horizontal(pl.max("lead_time_days"), 0) + pl.max(
            "order_every_days"
        ).fill_null(0)
        cover = lines.select((pl.col("cover_days") + pl.col("late_days")).max()).item() or 0
        # A centre sends today what its stores will sell a transfer and a cover later.
        tier, ahead = lines["tier"].to_numpy(), lines["transfer_days"] + lines["cover_days"]
        tiers = range(1, tier.max(initial=0) + 1)
        downstream_days = sum(ahead.to_numpy().max(where=tier == at, initial=0) for at in tiers)
        reach = self.offers.select(longest).item() + cover + downstream_days
        periods = self.horizon + ceil((reach + _SPARE_DAYS) * 7 / length)
        self.periods = Periods.of(settings, day, length, periods)
        self._open_before = Periods.of(settings, day - timedelta(14), 1, 14).is_open.tolist()
        self.arrival = cache(self._arrival)
        self._list_chances(lines["priced"].to_list())
        self.modelled = 1 + int(self.last.max(initial=0))
        """How many periods the longest schedule spans."""
        # The cost of an order includes what it leaves over for the turn of the next.
        turns = int((2 * self.next_arrival - self.first_arrival).max(initial=1))
        by_cover = options.target == "cover"
        latest = self.next_arrival + longest_delay(lines["lead_time_sd_days"].to_numpy() / length)
        self.covered = (
            self._reach(cover)
            if by_cover
            else max(turns, self.modelled, int(latest.max(initial=0)))
        )
        self.covered += ceil(downstream_days / length)
        """How many periods the targets look at."""
        limits = lines.select(pl.max_horizontal(pl.max("max_cover_days", "shelf_life_days"))).item()
        beyond = max(
            min(limits or 0, _LONGEST_FORECAST_DAYS), _BUYING_AHEAD_DAYS * lines["priced"].any()
        )
        self.forecast = max(self.covered, self._reach(beyond))
        """How many periods need a forecast."""

    def arrival_day(self, placed: int, lead_time_days: int) -> int:
        """Count in days from the plan date. Weekly lead times round up, and closed days defer."""
        length = self.periods.length
        return self.periods.next_open_day((placed + ceil(lead_time_days / length)) * length)

    def arrival_days(self, offer: Integers, placed: Integers) -> Integers:
        """Return `arrival_day` for an order from each offer in each period."""
        lead_times = self.offers["lead_time_days"].to_numpy()[offer]
        unhindered, which = np.unique(
            (placed + -(-lead_times // self.periods.length)) * self.periods.length,
            return_inverse=True,
        )
        return np.array([self.periods.next_open_day(day) for day in unhindered.tolist()], np.int64)[
            which
        ]

    def turns(self, offers: Integers, periods: int) -> tuple[Integers, Integers]:
        """Return the number of each offer's calendar, and what each calendar allows.

        That is, by calendar and period: the first chance from then on, when that order arrives,
        and the first later period in which another can.
        """
        own = self.offers.select(OrderCalendar._fields)[offers]
        calendars = own.unique(maintain_order=True).with_row_index("number")
        found = []
        for _, *terms in calendars.iter_rows():
            calendar = OrderCalendar(*terms)
            chances, turns = self._chances(calendar), list[tuple[int, int]]()
            while len({due for at, due in turns if at >= periods - 1}) < 2:
                turns.append((at := next(chances), self.arrival(at, calendar.lead_time_days)))
            placed, arrives = np.array(turns).T
            turn = placed.searchsorted(np.arange(periods))
            following = arrives[arrives.searchsorted(arrives[turn], "right")]
            found.append(np.column_stack([placed[turn], arrives[turn], following]))
        numbers = own.join(calendars, own.columns, nulls_equal=True, maintain_order="left")
        return numbers["number"].to_numpy().astype(np.int64), np.array(found)

    def _list_chances(self, priced: list[bool]) -> None:
        """Set the fields of each line's `Schedule`, as arrays by line, by offer and by chance."""
        calendars: list[list[OrderCalendar]] = [[] for _ in priced]
        for line, *terms in self.offers.select("line", *OrderCalendar._fields).iter_rows():
            calendars[line].append(OrderCalendar(*terms))
        schedule = cache(self._schedule)
        schedules = [
            schedule(tuple(own), flag) for own, flag in zip(calendars, priced, strict=True)
        ]
        by_line = [(s.first_placed, s.arrival, s.next_arrival, s.last) for s in schedules]
        self.first_placed, self.first_arrival, self.next_arrival, self.last = (
            np.array(by_line, np.int64).reshape(-1, 4).T
        )
        by_offer = [placed for each in schedules for placed in each.placed]
        self.placed_after = np.array([at for s in schedules for at in s.placed_after], np.int64)
        self.chance_offer = np.repeat(np.arange(len(by_offer)), [len(each) for each in by_offer])
        self.chance_placed = np.array([at for placed in by_offer for at in placed], np.int64)

    def _arrival(self, placed: int, lead_time_days: int) -> int:
        return self.arrival_day(placed, lead_time_days) // self.periods.length

    def _chances(self, calendar: OrderCalendar) -> Iterator[int]:
        """Yield the periods in which an order can be placed, without end."""
        length, start = self.periods.length, self.periods.start
        closures = [[int(day) for day in span.split(":")] for span in calendar.closures.split()]
        weekdays = calendar.order_weekdays and weekday_numbers(calendar.order_weekdays)
        every = int(calendar.order_every_days or 1)
        anchor = ((calendar.next_order_date or start) - start).days

        def is_ordering_day(day: int) -> bool:
            if weekdays:
                return (start.weekday() + day) % 7 in weekdays
            return bool(
                self._open_before[day] if day < 0 else self.periods.next_open_day(day) == day
            )

        # A day of the cycle on which nothing is ordered passes its turn to the next that is.
        due = False
        for period in count(-len(self._open_before) if length == 1 else 0):
            day = period * length
            due = due or (anchor - day) % every < length
            if due and (length > 1 or is_ordering_day(day)):
                due = False
                if day >= 0 and not any(first <= day <= last for first, last in closures):
                    yield period

    def _schedule(self, calendars: tuple[OrderCalendar, ...], priced: bool) -> Schedule:
        def arrival(offer: int, placed: int) -> int:
            return self.arrival(placed, calendars[offer].lead_time_days)

        def chance_after(offer: int, period: int) -> int:
            """Return the offer's first chance whose order arrives after a period."""
            return next(at for at in self._chances(calendars[offer]) if arrival(offer, at) > period)

        offers = range(len(calendars))
        firsts = [chance_after(offer, -1) for offer in offers]
        first_arrival, first_placed, fastest = min(
            (arrival(o, firsts[o]), firsts[o], o) for o in offers
        )
        next_arrival = min(arrival(o, chance_after(o, first_arrival)) for o in offers)
        ends = {}
        for offer in offers:
            chances = list(takewhile(lambda at: at < self.horizon, self._chances(calendars[offer])))
            if chances or offer == fastest:
                ends[offer] = chances[-1] if chances else first_placed
        if priced:
            # Waiting is an option only if the plan has a second delivery to wait for.
            waited = chance_after(fastest, first_arrival)
            ends[fastest] = max(ends[fastest], waited if first_placed == 0 else 0)
        last = max(arrival(o, chance_after(o, arrival(o, end))) for o, end in ends.items()) - 1
        after = tuple(chance_after(offer, last) for offer in offers)
        stops = after if len(calendars) > 1 else (ends[fastest] + 1,)
        placed = tuple(
            tuple(takewhile(stop.__gt__, self._chances(calendar)))
            for calendar, stop in zip(calendars, stops, strict=True)
        )
        return Schedule(placed, after, first_placed, first_arrival, next_arrival, last)

    def _reach(self, open_days: object) -> int:
        """Return how many periods hold the modelled ones and this many open days more."""
        ahead = self.periods.open_days[self.modelled :].cumsum()
        days = float(open_days or 0)  # type: ignore[arg-type]
        extra = int(ahead.searchsorted(days)) + 1 if days else 0
        return min(self.modelled + extra, self.periods.count)
