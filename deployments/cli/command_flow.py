"""Run a flow for a command, and show it in the UI as a served run would be shown."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, TypeVar

import httpx
from prefect import Flow

from deployments.cli.terminal import console
from schemas.errors import SurtidoError
from schemas.settings import Settings
from tasks.publish.artifacts import Artifact, show
from tasks.runtime.job import Job
from tasks.runtime.runners import using_task_runner

R = TypeVar("R")


class _StaysHere(ExitStack):
    """Prefect sends the flow's function to every worker process, and a lock cannot go along."""

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return ExitStack, ()


def run_flow(
    flow: Flow[..., R],
    name: str,
    job: Job[Settings],
    *more: Any,
    opened: ExitStack | None = None,
    describe: Callable[[R], list[Artifact]] = lambda _: [],
) -> R:
    """Run the flow, close `opened`, which holds the job, and show what `describe` gives.

    The workspace is thus free before the server is told, which takes minutes if it has died.
    The job stays out of the run's parameters, which Prefect stores.
    """
    done: list[R] = []
    held = _StaysHere()
    held.push(opened or ExitStack())

    def from_the_command_line() -> None:
        with held, using_task_runner(job.settings):
            done.append(flow.fn(job, *more))
            artifacts = describe(done[0])
        show(artifacts)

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
