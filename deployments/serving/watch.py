"""Notice a scheduled plan that is not there at its cut-off, whatever kept it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from deployments.serving.timetable import Timetable
from schemas.errors import name_some
from tasks.publish.completion import is_published
from tasks.runtime.alerts import configured_urls, notify, send_unsent
from tasks.runtime.workspace import Workspace

_RESEND_EVERY = timedelta(seconds=15)


@dataclass
class Watch:
    workspace: Workspace
    assignments: Sequence[str]
    timetables: Mapping[str, Timetable]
    since: datetime
    """Cut-offs up to here have been dealt with."""
    _resent_at: datetime | None = None

    def look(self, now: datetime) -> list[str]:
        """Report the cut-offs missed since the last look, those during downtime too.

        Every so often, also send the alerts that did not get through.
        """
        reported, passed = [], False
        for plan, timetable in self.timetables.items():
            dates = timetable.dates_cut_off(self.since, now)
            passed |= bool(dates)
            if missed := [d for d in dates if not is_published(self.workspace, plan, d)]:
                title = f"The {plan} plan missed its cut-off"
                body = f"No plan was published by {timetable.cutoff:%H:%M} for {name_some(missed)}."
                notify(
                    self.workspace, configured_urls(self.workspace, self.assignments), title, body
                )
                reported.append(f"{title}. {body}")
        self.since = now
        if self._resent_at is None or now - self._resent_at >= _RESEND_EVERY:
            self._resent_at = now
            send_unsent(self.workspace, configured_urls(self.workspace, self.assignments))
        if passed:
            self.remember()
        return reported

    def remember(self) -> None:
        with suppress(OSError):  # A full disk must not end the watch.
            _memory(self.workspace).write_text(self.since.isoformat(), encoding="utf-8")


def last_watched(workspace: Workspace) -> datetime | None:
    """None if the workspace has never been served."""
    with suppress(OSError, ValueError):
        return datetime.fromisoformat(_memory(workspace).read_text(encoding="utf-8"))
    return None


def _memory(workspace: Workspace) -> Path:
    return workspace.private / "watched-until"
