"""What `backfill` and `simulate` share: a flow over a span of past dates."""

from collections.abc import Sequence
from datetime import date
from functools import partial
from importlib import import_module
from typing import Any

from deployments.cli.terminal import showing_progress
from deployments.prefect_server.connect import as_a_command, prefect_api
from tasks.runtime.progress import progress
from tasks.runtime.workspace import Workspace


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
        from deployments.cli.command_flow import run_flow
        from tasks.publish.artifacts import show_span
        from tasks.runtime.open_job import open_job

        with open_job(workspace, plan, span[1], assignments, on_wait=progress.info) as job:
            flow = import_module(f"flows.{name}").run
            wait_for_api()
            title = f"{name} {plan} {span[0]} to {span[1]}"
            show = partial(show_span, name, title)
            summary: dict[str, Any] = run_flow(flow, title, job, span[0], show=show)
            return summary
