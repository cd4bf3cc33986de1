"""Make a plan in this process: the flows' own steps, one after another, with no Prefect server."""

import datetime as dt
import os
import sys
import tempfile
from collections.abc import Mapping
from contextlib import chdir
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from deployments.api import arguments
from deployments.api.result import Result, result_of
from deployments.api.wording import in_the_callers_words
from deployments.prefect_server.connect import configure_prefect
from schemas.errors import BadInputError, Problem
from tasks.publish.review import ApprovalNeededError
from tasks.runtime.inline import steps_inline
from tasks.runtime.job import Consent
from tasks.runtime.open_job import open_job
from tasks.runtime.progress import progress
from tasks.runtime.workspace import Workspace
from tasks.validate.dry_run import trial_inputs

if TYPE_CHECKING:
    from flows.catalogue import PlanFlow


def run(
    plan: str,
    workspace: str | os.PathLike[str],
    *,
    date: dt.date | str | None = None,
    settings: Mapping[str, Any] | None = None,
    approve: bool = False,
) -> Result:
    """Make a workspace's plan and publish it, as `surtido run` does.

    `date` is today in the workspace's time zone unless given. `settings` hold for this call only,
    nested as in `surtido.toml` or with dotted names. `approve` is the command's `--yes`.
    """
    flow, day = _flow_module(plan).run, arguments.plan_date(date)
    given, consent = list(arguments.assignments(settings)), Consent(approve, delivery=approve)
    opened = open_job(Workspace.at(Path(workspace)), plan, day, given, progress.info, consent)
    try:
        with in_the_callers_words(of_frames=False), steps_inline(), opened as job:
            published = flow.fn(job)
            return result_of(published, published.folder)
    except ApprovalNeededError as waiting:
        fix = f"Nothing is published. Look at {waiting.draft.folder}, then pass approve=True."
        raise BadInputError([Problem(waiting.question, fix)]) from None


def solve(
    plan: str,
    data: Mapping[str, Any] | str | os.PathLike[str],
    *,
    date: dt.date | str | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Result:
    """Check the data, estimate, optimise and recheck, but publish and store nothing.

    `data` is Polars or pandas frames by table name, or the folder of a workspace. The result's
    files last until Python exits. `date` and `settings` are as for `run`.
    """
    draft_plan, day = _flow_module(plan).draft_plan, arguments.plan_date(date)
    given = list(arguments.assignments(settings))
    with (
        tempfile.TemporaryDirectory(prefix="surtido-", ignore_cleanup_errors=True) as scratch,
        in_the_callers_words(of_frames=isinstance(data, Mapping)),
        steps_inline(),
    ):
        if isinstance(data, Mapping):
            workspace = Workspace(Path(scratch, "frames"))
            workspace.extracts.mkdir(parents=True)
            arguments.write_extracts(data, plan, workspace.extracts)
        else:
            workspace = Workspace.at(Path(data))
        draft = draft_plan(*trial_inputs(workspace, plan, day, given, Path(scratch)))
        kept = Path(tempfile.mkdtemp(dir=_results().name), plan)
        return result_of(draft, draft.folder.rename(kept))


def _flow_module(plan: str) -> "PlanFlow":
    arguments.require_plan(plan)
    configure_prefect(verbose=True)  # Only switches its telemetry off.
    if "prefect" not in sys.modules:
        with chdir(_results().name):  # It would read the .env and pyproject.toml of the caller's.
            import flows.catalogue  # noqa: F401
    from flows.catalogue import flow_of

    return flow_of(plan)


@cache
def _results() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="surtido-", ignore_cleanup_errors=True)
