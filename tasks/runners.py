"""What runs the steps that a flow hands out side by side."""

import multiprocessing
import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from typing import Any

from prefect.context import FlowRunContext
from prefect.task_runners import ProcessPoolTaskRunner, TaskRunner, ThreadPoolTaskRunner

from schemas.errors import BadInputError, Problem, TransientError
from schemas.settings import Settings
from solvers.scip import abandoned


@contextmanager
def side_by_side(settings: Settings) -> Iterator[None]:
    """Give the running flow the settings' runner. None of its tasks outlasts this."""
    running = FlowRunContext.get()
    assert running is not None
    with ExitStack() as stack:
        stack.callback(abandoned.clear)
        runner = stack.enter_context(_runner(settings))
        stack.enter_context(running.model_copy(update={"task_runner": runner}))
        if settings.task_runner == "dask":
            _require_workers(runner, settings)
        try:
            yield
        except KeyboardInterrupt:
            abandoned.set()  # Else the runner would wait for its threads' searches to end.
            raise


def _runner(settings: Settings) -> TaskRunner[Any]:
    workers = settings.workers or os.cpu_count() or 1
    if settings.task_runner == "threads":
        return ThreadPoolTaskRunner(max_workers=workers)
    if settings.task_runner == "processes":
        return ProcessPoolTaskRunner(max_workers=workers, initializer=_end_with_parent)
    if not find_spec("prefect_dask"):
        fix = "Install Surtido with its dask extra: uv sync --extra dask."
        raise BadInputError([Problem('task_runner = "dask" needs Dask.', fix, "surtido.toml")])
    from prefect_dask.task_runners import DaskTaskRunner

    if settings.dask_address:
        return DaskTaskRunner(address=settings.dask_address)
    here = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 40}
    return DaskTaskRunner(cluster_kwargs=here | {"n_workers": workers, "threads_per_worker": 1})


def _require_workers(runner: Any, settings: Settings) -> None:
    """Dask would wait for ever for a first worker."""
    try:
        runner.client.wait_for_workers(1, timeout=120)
    except OSError as error:
        raise TransientError(
            f"The Dask cluster at {settings.dask_address or '127.0.0.1'} does not answer, or has "
            f"no workers ({error}). Start it, or run with --set task_runner=threads."
        ) from error


def _end_with_parent() -> None:
    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
