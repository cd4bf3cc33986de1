"""Run a flow for a command, and show it in the UI as a served run would be shown."""

from collections.abc import Callable
from typing import Any, TypeVar

from prefect import Flow

from schemas.settings import Settings
from tasks.job import Job
from tasks.runners import side_by_side

R = TypeVar("R")


def run_flow(
    flow: Flow[..., R], name: str, job: Job[Settings], *more: Any, show: Callable[[R], None]
) -> R:
    """The job stays out of the run's parameters, which Prefect stores."""

    def from_the_command_line() -> R:
        with side_by_side(job.settings):
            result = flow.fn(job, *more)
        show(result)
        return result

    return Flow(from_the_command_line, name=flow.name, flow_run_name=name, persist_result=False)()
