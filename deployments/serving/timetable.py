"""When a plan is due, by the clocks of the workspace's time zone."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Self
from zoneinfo import ZoneInfo

from cronsim import CronSim
from tzlocal import get_localzone_name

from schemas.errors import BadInputError, Problem
from schemas.operations import NO_SCHEDULE
from schemas.settings import Settings
from schemas.weekdays import Weekday

_GRACE = timedelta(hours=1)
_LARGEST_SHIFT = timedelta(hours=2)


@dataclass(frozen=True)
class Timetable:
    cron: str | None
    zone: ZoneInfo
    cutoff: time

    @classmethod
    def of(cls, settings: Settings, usual_week_start: Weekday = "mon") -> Self:
        options, week_start = settings.options, settings.week_start or usual_week_start
        usual = {None: None, 1: "0 5 * * *", 7: f"0 5 * * {week_start}"}[options.days_between_runs]
        cron = None if options.schedule == NO_SCHEDULE else options.schedule or usual
        zone = ZoneInfo(settings.timezone) if settings.timezone else _machines_zone()
        return cls(cron, zone, options.cutoff)

    def date_of(self, moment: datetime) -> date:
        return moment.astimezone(self.zone).date()

    def next_due(self, moment: datetime) -> datetime | None:
        return self._due(moment, reverse=False)

    def last_due(self, moment: datetime) -> datetime | None:
        return self._due(moment, reverse=True)

    def cutoff_after(self, moment: datetime) -> datetime:
        day = self.date_of(moment)
        return next(cut for days in range(3) if (cut := self._at(day, days, self.cutoff)) > moment)

    def approval_deadline(self, started: datetime, now: datetime) -> datetime:
        """A run that is only ready after its cut-off still gets some time."""
        cutoff = self.cutoff_after(started)
        return cutoff if cutoff > now else now + _GRACE

    def is_stale(self, due: datetime, now: datetime) -> bool:
        """Whether its date is over, and a later date's run is nearer than its own."""
        midnight = self._at(self.date_of(due), 1, time())
        following = self.next_due(midnight - timedelta(seconds=1))
        return now >= midnight and following is not None and following - now < now - due

    def dates_cut_off(self, since: datetime, now: datetime) -> list[date]:
        """The dates of runs whose cut-off fell between the two moments."""
        dates = []
        cutoff = self.cutoff_after(since)
        while cutoff <= now:
            due = self.last_due(cutoff - timedelta(seconds=1))
            if due and self.cutoff_after(due) == cutoff:
                dates.append(self.date_of(due))
            cutoff = self.cutoff_after(cutoff)
        return dates

    def _at(self, day: date, days_later: int, clock: time) -> datetime:
        # In UTC, because arithmetic within one zone ignores changes of the clocks.
        return datetime.combine(day + timedelta(days_later), clock, self.zone).astimezone(UTC)

    def _due(self, moment: datetime, *, reverse: bool) -> datetime | None:
        if self.cron is None:
            return None
        # As Prefect does: by the wall clock, where a skipped 02:30 is 03:30 and none comes twice.
        wall = moment.astimezone(self.zone).replace(tzinfo=None)
        start = wall + _LARGEST_SHIFT if reverse else wall - _LARGEST_SHIFT
        times = CronSim(self.cron, start, reverse=reverse)
        dues = (each.replace(tzinfo=self.zone).astimezone(UTC) for each in times)
        return next((due for due in dues if (due <= moment) == reverse), None)


def _machines_zone() -> ZoneInfo:
    """Prefect needs its name, which not every machine knows."""
    now = datetime.now(UTC)
    with suppress(LookupError, ValueError):
        zone = ZoneInfo(get_localzone_name() or "UTC")
        if now.astimezone(zone).utcoffset() == now.astimezone().utcoffset():
            return zone
    message = "This machine does not name its time zone."
    raise BadInputError(
        [Problem(message, 'Set it, as timezone = "Europe/Madrid".', "surtido.toml")]
    )
