"""`surtido run`"""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from deployments.prefect_api import configure_prefect, prefect_api
from deployments.terminal import console, progress, show_table, show_warnings, showing_progress
from schemas.plans import plan_module
from tasks.workspace import Workspace


def run(
    plan: str, folder: Path, day: date | None, assignments: Sequence[str], verbose: bool
) -> None:
    workspace = Workspace.at(folder)
    configure_prefect(verbose=verbose)
    with showing_progress(), prefect_api() as wait_for_api:
        progress.info("Starting")
        # Imported here, while the API starts on another core.
        from tasks.open_job import open_job
        from tasks.publish.summary import read_summary

        with open_job(workspace, plan, day, assignments, on_wait=progress.info) as job:
            flow = plan_module("flows", plan).run
            wait_for_api()
            published = flow(job)
            summary = read_summary(published.folder)

    proof = "optimal" if summary["status"] == "optimal" else f"within {summary['gap']:.2%}"
    out = console()
    out.print(f"The {plan} plan of {job.date} is published ({proof}).", style="bold")
    show_table(published.brief)
    show_warnings(summary["warnings"], most=10)
    out.print(f"Files:  {published.folder}")
    out.print(f"Report: {published.folder / 'report.html'}")
