"""`run` and `solve`: a flow's own steps, one after another."""

import datetime as dt
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from deployments.api import arguments
from deployments.api.in_process import import_prefect, session_folder, workspace_of
from deployments.api.result import Result, result_of
from deployments.api.wording import in_the_callers_words
from schemas.errors import BadInputError, Problem
from tasks.publish.review import ApprovalNeededError
from tasks.runtime.inline import steps_inline
from tasks.runtime.job import Consent
from tasks.runtime.open_job import open_job
from tasks.runtime.progress import progress
from tasks.runtime.workspace import Workspace
from tasks.safeguards.hold import HeldError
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
    cancelled: bool = False,
) -> Result:
    """Make a workspace's plan and publish it, as `surtido run` does.

    The order is also delivered, if the workspace is set to deliver.

    Args:
        plan: "purchase", "clearance", "shelf", "alliances" or "dual-channel".
        workspace: The folder that holds `extracts/` and `surtido.toml`.
        date: The morning to plan, such as "2024-05-06". Default: today in the workspace's zone.
        settings: Changes to `surtido.toml` for this call only, nested as in that file or with
            dotted names, such as {"purchase.cover_days": 7}.
        approve: Say yes to a plan that needs approval, as the command's `--yes` does. It
            lets a held run through only if an earlier run reported that hold for the same inputs.
        cancelled: With `approve`: our orders that the ERP has never listed were cancelled, and do
            not count as open.

    Returns:
        The published plan. Read `summary["warnings"]` before acting on it.

    Raises:
        BadInputError: The data, settings or arguments are wrong, or the plan is held or waits
            for a person's yes. Nothing is published.
    """
    flow, day = _flow_module(plan).run, arguments.plan_date(date)
    given = list(arguments.assignments(settings))
    consent = Consent(approve, delivery=approve, cancelled=cancelled)
    opened = open_job(Workspace.at(Path(workspace)), plan, day, given, progress.info, consent)
    try:
        with in_the_callers_words(of_frames=False), steps_inline(), opened as job:
            published = flow.fn(job)
            return result_of(published, published.folder)
    except HeldError as held:
        raise BadInputError(held.problems("pass approve=True", "add cancelled=True")) from None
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
    """Make a plan without publishing or storing anything.

    The data is checked, and the plan rechecked, just as in `run`.

    Args:
        plan: "purchase", "clearance", "shelf", "alliances" or "dual-channel".
        data: A workspace's folder, or Polars or pandas frames by table name.
        date: The morning to plan, such as "2024-05-06". Default: today in the workspace's zone.
        settings: Changes to `surtido.toml` for this call only, nested as in that file or with
            dotted names, such as {"purchase.cover_days": 7}.

    Returns:
        The plan, whose files last until Python exits.

    Raises:
        BadInputError: The data, settings or arguments are wrong. It lists every problem.

    Example:
        >>> result = surtido.solve("purchase", {"sales": sales, "stock": stock})
        >>> result.tables["orders"]
    """
    draft_plan, day = _flow_module(plan).draft_plan, arguments.plan_date(date)
    given = list(arguments.assignments(settings))
    with (
        tempfile.TemporaryDirectory(prefix="surtido-", ignore_cleanup_errors=True) as scratch,
        in_the_callers_words(of_frames=isinstance(data, Mapping)),
        steps_inline(),
    ):
        workspace = workspace_of(data, plan, Path(scratch))
        draft = draft_plan(*trial_inputs(workspace, plan, day, given, Path(scratch)))
        kept = Path(tempfile.mkdtemp(dir=session_folder()), plan)
        return result_of(draft, draft.folder.rename(kept))


def _flow_module(plan: str) -> "PlanFlow":
    arguments.require_plan(plan)
    import_prefect()
    from flows.catalogue import flow_of

    return flow_of(plan)
