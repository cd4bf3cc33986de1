"""Until when the order of a date may be delivered."""

from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

from cronsim import CronSim

from schemas.operations import NO_SCHEDULE
from schemas.settings import Settings
from tasks.runtime.job import Job


def is_too_late(job: Job[Settings]) -> bool:
    """An order may go until its date ends, or until its run's cut-off if that comes later."""
    if job.date >= job.settings.date_at():
        return False
    now = datetime.now(UTC)
    return not any(now <= each for each in (job.consent.cutoff, _overnight_cutoff(job)) if each)


def _overnight_cutoff(job: Job[Settings]) -> datetime | None:
    """The cut-off on the next morning, if the schedule has a run after that time on the date.

    So an evening's order can be approved after midnight from anywhere, the command line too.
    """
    options, zone = job.settings.options, job.settings.timezone
    if options.schedule is None or options.schedule == NO_SCHEDULE:
        return None
    morning = job.date + timedelta(1)
    due = next(CronSim(options.schedule, datetime.combine(morning, time()), reverse=True), None)
    if due is None or due.date() != job.date or due.time() < options.cutoff:
        return None
    return datetime.combine(morning, options.cutoff, ZoneInfo(zone) if zone else None).astimezone()
