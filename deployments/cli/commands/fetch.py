"""`surtido fetch`: land the sources' data in extracts, without planning."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from deployments.cli.terminal import console, showing_progress
from deployments.prefect_server.connect import prefect_api, prepared_for_prefect
from tasks.runtime.progress import progress
from tasks.runtime.workspace import Workspace


def fetch(
    folder: Path, day: date | None, assignments: Sequence[str], verbose: bool, in_full: bool
) -> None:
    workspace = Workspace.at(folder)
    with (
        prepared_for_prefect(workspace, verbose=verbose),
        showing_progress(),
        prefect_api(workspace) as wait_for_api,
    ):
        progress.info("Starting")
        from deployments.cli.command_flow import run_flow
        from flows.fetch import run
        from tasks.plans.in_use import plans_in_use
        from tasks.runtime.alerts import reporting_failure
        from tasks.runtime.open_job import open_job

        # Sources are the same for all plans, so any plan's job will do.
        with (
            reporting_failure(workspace, "The fetch", assignments),
            open_job(workspace, plans_in_use(workspace)[0], day, assignments, progress.info) as job,
        ):
            wait_for_api()
            notes = run_flow(run, f"fetch {job.date}", job, in_full)
    for note in notes or ["surtido.toml names no [sources], so there is nothing to fetch."]:
        console().print(note)
