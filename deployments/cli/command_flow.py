"""Run a flow for a command, and show it in the UI as a served run would be shown."""

from collections.abc import Callable
from typing import Any, TypeVar

import httpx
from prefect import Flow

from deployments.cli.terminal import console
from schemas.errors import SurtidoError
from schemas.settings import Settings
from tasks.runtime.job import Job
from tasks.runtime.runners import using_task_runner

R = TypeVar("R")


def run_flow(
    flow: Flow[..., R], name: str, job: Job[Settings], *more: Any, show: Callable[[R], None]
) -> R:
    """Run the flow under the given run name, and call `show` with its result before it ends.

    The flow is wrapped so that the job stays out of the run's parameters, which Prefect stores.
    """
    done: list[R] = []

    def from_the_command_line() -> None:
        with using_task_runner(job.settings):
            done.append(flow.fn(job, *more))
        show(done[0])

    # The user may have changed Prefect's defaults for retries and results.
    options: dict[str, Any] = {"retries": 0, "persist_result": False}
    try:
        Flow(from_the_command_line, name=flow.name, flow_run_name=name, **options)()
    except httpx.HTTPError as error:
        if not done:
            raise SurtidoError(f"The Prefect server failed: {error}") from error
        warning = f"The run is done, but the Prefect server has no record of its end: {error}"
        console().print(warning, style="yellow")
    return done[0]
