"""What `backfill` and `simulate` share: a flow over a span of past dates."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from datetime import date
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from deployments.cli.terminal import showing_progress
from deployments.prefect_server.connect import prefect_api, prepared_for_prefect
from tasks.runtime.progress import progress
from tasks.runtime.workspace import Workspace

if TYPE_CHECKING:
    from prefect import Flow

    from tasks.publish.files.summary import BackfillSummary, SimulationSummary

SummaryT = TypeVar("SummaryT", "BackfillSummary", "SimulationSummary")


def run_over_span(
    import_flow: Callable[[], "Flow[..., SummaryT]"],
    plan: str,
    workspace: Workspace,
    span: tuple[date, date],
    assignments: Sequence[str],
    verbose: bool,
) -> SummaryT:
    """Run a flow, which is imported only once the process is ready for Prefect."""
    with (
        prepared_for_prefect(workspace, verbose=verbose),
        showing_progress(),
        prefect_api(workspace) as wait_for_api,
    ):
        progress.info("Starting")
        from deployments.cli.command_flow import run_flow
        from tasks.publish.artifacts import describe_span
        from tasks.runtime.open_job import open_job

        with ExitStack() as opened:
            job = opened.enter_context(
                open_job(workspace, plan, span[1], assignments, progress.info)
            )
            flow = import_flow()
            wait_for_api()
            title = f"{flow.name} {plan} {span[0]} to {span[1]}"
            describe = partial(describe_span, flow.name, title)
            return run_flow(flow, title, job, span[0], opened=opened, describe=describe)
