"""The threads, processes or Dask workers that run a flow's submitted steps in parallel."""

import os
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from typing import Any

from prefect.context import FlowRunContext
from prefect.exceptions import TerminationSignal
from prefect.task_runners import ProcessPoolTaskRunner, TaskRunner, ThreadPoolTaskRunner

from schemas.errors import BadInputError, Problem, TransientError
from schemas.settings import Settings
from solvers.scip import abandoned
from tasks.runtime.lifeline import end_with

_MOST_PROCESSES = 61 if sys.platform == "win32" else sys.maxsize


@contextmanager
def using_task_runner(settings: Settings) -> Iterator[None]:
    """Give the running flow the task runner that the settings choose.

    When the block ends, no task is still running on this machine.
    """
    running = FlowRunContext.get()
    assert running is not None
    if sys.platform != "win32":  # Polars makes waits restart after Ctrl-C, which would delay it.
        signal.siginterrupt(signal.SIGINT, True)
    with ExitStack() as stack:
        stack.callback(abandoned.clear)
        runner = stack.enter_context(_runner(settings))
        stack.enter_context(running.model_copy(update={"task_runner": runner}))
        if settings.task_runner == "dask":
            _require_workers(runner, settings)
        try:
            yield
        except BrokenExecutor as error:
            raise TransientError(
                "A worker process died, perhaps for lack of memory. Run again with fewer workers."
            ) from error
        except (KeyboardInterrupt, TerminationSignal):  # The second is SIGTERM, or Cancel.
            abandoned.set()  # Else the runner would wait for its threads' searches to end.
            raise


def _runner(settings: Settings) -> TaskRunner[Any]:
    workers = settings.workers or os.cpu_count() or 1
    if settings.task_runner == "threads":
        return ThreadPoolTaskRunner(max_workers=workers)
    if settings.task_runner == "processes":
        workers = min(workers, _MOST_PROCESSES)
        return ProcessPoolTaskRunner(workers, initializer=end_with, initargs=(os.getpid(),))
    if not find_spec("prefect_dask"):
        fix = "Install Surtido again, with its dask extra."
        raise BadInputError([Problem('task_runner = "dask" needs Dask.', fix, "surtido.toml")])
    from prefect_dask.task_runners import DaskTaskRunner

    if settings.dask_address:
        return DaskTaskRunner(address=settings.dask_address)
    here = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 40}
    return DaskTaskRunner(cluster_kwargs=here | {"n_workers": workers, "threads_per_worker": 1})


def _require_workers(runner: Any, settings: Settings) -> None:
    """Fail after two minutes without a worker, for which Dask would wait for ever."""
    try:
        runner.client.wait_for_workers(1, timeout=120)
    except OSError as error:
        raise TransientError(
            f"The Dask cluster at {settings.dask_address or '127.0.0.1'} does not answer, or has "
            f"no workers ({error}). Start it, or run with --set task_runner=threads."
        ) from error
