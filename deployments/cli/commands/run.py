"""`surtido run`: make a plan, publish it and show what it decided."""

from collections.abc import Sequence
from contextlib import ExitStack
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from deployments.cli.terminal import console, show_table, show_warnings, showing_progress
from deployments.prefect_server.connect import prefect_api, prepared_for_prefect
from schemas.errors import BadInputError, Problem
from tasks.publish.finish import to_the_end
from tasks.runtime.alerts import reporting_failure, workspace_or_alert
from tasks.runtime.progress import progress

if TYPE_CHECKING:
    from schemas.settings import Settings
    from tasks.publish.draft import Draft
    from tasks.runtime.job import Job

_MOST_CHANGES = 10


@to_the_end()
def run(
    plan: str,
    folder: Path,
    day: date | None,
    assignments: Sequence[str],
    verbose: bool,
    yes: bool,
    cancelled: bool = False,
) -> None:
    what = f"The {plan} plan of {day or 'today'}"
    workspace = workspace_or_alert(folder, what, assignments)
    with (
        prepared_for_prefect(workspace, verbose=verbose),
        showing_progress(),
        prefect_api(workspace) as wait_for_api,
    ):
        progress.info("Starting")
        # Imported here, while the API starts on another core.
        from deployments.cli.command_flow import run_flow
        from flows.catalogue import flow_of
        from tasks.publish.artifacts import describe_plan
        from tasks.publish.files.summary import read_summary
        from tasks.publish.review import ApprovalNeededError
        from tasks.publish.wording import standing
        from tasks.runtime.job import Consent
        from tasks.runtime.open_job import open_job
        from tasks.safeguards.hold import HeldError

        consent = Consent(any_plan=yes, delivery=yes, cancelled=cancelled)
        try:
            with reporting_failure(workspace, what, assignments), ExitStack() as opened:
                opening = open_job(workspace, plan, day, assignments, progress.info, consent)
                job = opened.enter_context(opening)
                flow = flow_of(plan).run
                wait_for_api()
                heading = f"The {plan} plan of {job.date} is published"
                describe = partial(describe_plan, heading=heading)
                published = run_flow(
                    flow, f"{plan} {job.date}", job, opened=opened, describe=describe
                )
                summary = read_summary(published.folder)
        except HeldError as held:
            _show(held.draft)
            raise BadInputError(held.problems(_approval(job), "add --cancelled")) from None
        except ApprovalNeededError as waiting:
            _show(waiting.draft)
            fix = f"Nothing is published. Look at {waiting.draft.folder}, then {_approval(job)}."
            raise BadInputError([Problem(waiting.question, fix)]) from None

    out = console()
    out.print(f"The {plan} plan of {job.date} is published ({standing(summary)}).")
    _show(published)
    if published.undelivered:
        out.print(f"{published.undelivered} To deliver it, run with --yes.", style="yellow")
    show_warnings(summary["warnings"], most=10)
    out.print(f"Files:  {published.folder}")
    out.print(f"Report: {published.folder / 'report.html'}")


def _approval(job: "Job[Settings]") -> str:
    """A source that is in use would change between the look and the yes."""
    return "run with --yes --set fetch=false" if job.settings.sources else "run with --yes"


def _show(draft: "Draft") -> None:
    console().print(draft.headline, style="bold")
    show_table(draft.brief)
    for note in draft.notes:
        console().print(note)
    if draft.changes:
        show_table(draft.changes[: 1 + _MOST_CHANGES])
