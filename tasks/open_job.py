"""Start a run: settle its settings and date, and take the workspace for it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date

from schemas.errors import BadInputError
from schemas.settings import Settings
from tasks.check import check_workspace
from tasks.job import Job
from tasks.settings_file import load_settings
from tasks.workspace import Workspace


@contextmanager
def open_job(
    workspace: Workspace,
    plan: str,
    day: date | None,
    assignments: Sequence[str],
    on_wait: Callable[[str], None],
) -> Iterator[Job[Settings]]:
    settings, problems = load_settings(workspace, plan, assignments)
    day = day or settings.date_at()
    with workspace.locked(on_wait):
        if problems:  # The extracts may have faults too, and the user should hear of all at once.
            raise BadInputError(
                check_workspace(workspace, plan, day, assignments).findings.problems
            )
        with workspace.scratch() as scratch:
            yield Job(workspace, plan, day, settings, scratch)
