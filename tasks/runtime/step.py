"""Make a function a step of a flow: a Prefect task that is retried when that can help."""

import inspect
from collections.abc import Callable
from concurrent.futures import Future
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State

from schemas.errors import BadInputError, VerificationError
from tasks.runtime.inline import is_inline
from tasks.runtime.progress import progress
from tasks.runtime.scratch import load_result, result_file, save_result

P = ParamSpec("P")
R = TypeVar("R")

RETRY_DELAYS_SECONDS = [1.0, 3.0, 9.0]


class Step(Task[P, R]):
    """A task that is not run again if it finished in the try that this one picks up from."""

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if is_inline.get():
            return self.fn(*args, **kwargs)
        if (done := _result_file(self.fn, args, kwargs)).exists():
            return load_result(done)
        return super().__call__(*args, **kwargs)

    def submit(self, *args: Any, **kwargs: Any) -> Any:
        if not (is_inline.get() or _result_file(self.fn, args, kwargs).exists()):
            return super().submit(*args, **kwargs)
        future: Future[R] = Future()
        future.set_result(self(*args, **kwargs))
        return future


def _perform(function: Callable[..., R], doing: str, args: Any, kwargs: Any) -> R:
    """Apart from the task, which is pickled for workers with all that it names."""
    if is_inline.get():
        return function(*args, **kwargs)
    if doing:
        progress.info(doing)
    done = _result_file(function, args, kwargs)
    result = function(*args, **kwargs)
    save_result(done, result)
    return result


def _result_file(function: Callable[..., Any], args: Any, kwargs: Any) -> Path:
    call = inspect.signature(function).bind(*args, **kwargs)
    call.apply_defaults()
    job = call.args[0]
    return result_file(job.scratch, function.__module__, function.__name__, call.arguments)


def _worth_retrying(_task: Any, _run: Any, state: State[Any]) -> bool:
    return not isinstance(state.data, BadInputError | VerificationError)


def step(doing: str = "") -> Callable[[Callable[P, R]], Task[P, R]]:
    """`doing` is what the user sees meanwhile, such as "Reading the extracts".

    The function takes the job first. Its other arguments are told apart by their `repr`.
    """

    def decorate(function: Callable[P, R]) -> Task[P, R]:
        @wraps(function)
        def announced(*args: P.args, **kwargs: P.kwargs) -> R:
            return _perform(function, doing, args, kwargs)

        return Step(
            announced,
            retries=len(RETRY_DELAYS_SECONDS),
            retry_delay_seconds=RETRY_DELAYS_SECONDS,
            retry_condition_fn=_worth_retrying,
            cache_policy=NO_CACHE,
            persist_result=False,
        )

    return decorate
