"""What `backfill` and `simulate` share: a flow over a span of past dates."""

from collections.abc import Sequence
from datetime import date
from functools import partial
from importlib import import_module
from typing import Any

from deployments.prefect_api import as_a_command, prefect_api
from deployments.terminal import showing_progress
from tasks.progress import progress
from tasks.workspace import Workspace


def run_over_span(
    name: str,
    plan: str,
    workspace: Workspace,
    span: tuple[date, date],
    assignments: Sequence[str],
    verbose: bool,
) -> dict[str, Any]:
    with (
        as_a_command(workspace, verbose=verbose),
        showing_progress(),
        prefect_api(workspace) as wait_for_api,
    ):
        progress.info("Starting")
        from deployments.command_flow import run_flow
        from tasks.open_job import open_job
        from tasks.publish.artifacts import show_span

        with open_job(workspace, plan, span[1], assignments, on_wait=progress.info) as job:
            flow = import_module(f"flows.{name}").run
            wait_for_api()
            title = f"{name} {plan} {span[0]} to {span[1]}"
            show = partial(show_span, name, title)
            summary: dict[str, Any] = run_flow(flow, title, job, span[0], show=show)
            return summary
