"""Start a run: settle its settings and date, and take the workspace for it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

from schemas.errors import BadInputError
from schemas.settings import Settings
from tasks.publish.journal import reconcile
from tasks.runtime.job import Consent, Job
from tasks.runtime.scratch import scratch_folder
from tasks.runtime.settings import load_settings
from tasks.runtime.workspace import Workspace
from tasks.store.connection import require_usable
from tasks.validate.dry_run import check_workspace

_NO_CONSENT = Consent()
_TIME_TO_FINISH = timedelta(hours=1)
"""A run of today's plan that begins just before midnight still delivers it."""


@contextmanager
def open_job(
    workspace: Workspace,
    plan: str,
    day: date | None,
    assignments: Sequence[str],
    on_wait: Callable[[str], None],
    consent: Consent = _NO_CONSENT,
) -> Iterator[Job[Settings]]:
    """Lock the workspace, finish any interrupted publication, and yield the job.

    `day` is today if None. `assignments` are settings as `--set` takes them. `on_wait` is given a
    sentence if another run holds the lock.
    """
    if day is None:
        day = load_settings(workspace, plan, assignments)[0].date_at()
        consent = replace(consent, cutoff=datetime.now(UTC) + _TIME_TO_FINISH)
    with workspace.locked(on_wait):
        require_usable(workspace)
        settings, problems = load_settings(workspace, plan, assignments)
        if problems:  # The extracts may have faults too, and the user should hear of all at once.
            raise BadInputError(
                check_workspace(workspace, plan, day, assignments).findings.problems
            )
        reconcile(workspace)
        with scratch_folder(workspace, (plan, day, settings)) as scratch:
            yield Job(workspace, plan, day, settings, scratch, consent=consent)
