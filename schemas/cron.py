"""Accept only the cron expressions that Prefect and Surtido's own timetable read alike."""

import re
from datetime import datetime

from schemas.weekdays import WEEKDAYS

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NUMBER_OF: dict[str, str] = {
    **{str(name): str(number % 7) for number, name in enumerate(WEEKDAYS, 1)},
    **{name: str(number) for number, name in enumerate(_MONTHS, 1)},
}
_HIGHEST = (59, 23, 31, 12, 6)
"""The last minute, hour, day, month and weekday. Sunday is 0, and also 7."""
_DISPUTED = re.compile(
    r"""\b(\d+)-\1\b                     # A range of one, which Prefect reads as every value.
    | lw | l\S*$                         # The last weekday, or last Friday, of a month.
    | \*/\S+\ \S+\ (?!\*$)\S+$           # A step in days beside weekdays,
    | \ (?!\*\ )\S+\ \S+\ \*/\S+$        # or the reverse: both must fit, or either?
    | ,\*\ \S+\ (?!\*$)\S+$              # Every day as part of a list, beside weekdays.
    | \ (?!\*\ )\S+\ \S+\ \S*\#\S*$      # The second Monday beside days of the month,
    | \#\d,[^\#]+$ | [ ,][^ ,\#]+,\S*\#  # or in a list with every Tuesday.
    """,
    re.VERBOSE,
)


def check_cron(cron: str) -> None:
    """Raise ValueError, with what the schedule must be, if it is impossible or ambiguous."""
    from cronsim import CronSim, CronSimError

    fields = re.sub("[a-z]{3}", lambda name: _NUMBER_OF.get(name[0], name[0]), cron.lower()).split()
    if _DISPUTED.search(" ".join(fields)) or any(map(_has_disputed_step, fields, _HIGHEST)):
        raise ValueError(
            "it must be plainer, since schedulers differ on what this means. "
            'List the values, as in "0 5 * * mon,wed,fri"'
        )
    try:
        if len(fields) == 5 and next(CronSim(cron, datetime(2024, 1, 1)), None):
            return
    except CronSimError:
        pass
    raise ValueError('it must be "off", or minute, hour, day, month and weekday: "0 5 * * *"')


def _has_disputed_step(field: str, highest: int) -> bool:
    """A step without an end, such as 1/2, may or may not reach Sunday as day 7. One that starts
    at the last value means that value to some schedulers, and wraps round in others."""
    steps = re.findall(r"(?:^|,)(\d+)/(\d+)", field)
    return any(
        start >= highest or (highest == 6 and start > 0 and (7 - start) % max(step, 1) == 0)
        for start, step in ((int(start), int(step)) for start, step in steps)
    )
