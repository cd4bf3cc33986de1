"""Make a function a step of a flow: a Prefect task that is retried when that can help.

A finished step's result is kept in the run's working folder rather than in Prefect's task cache,
for three reasons. A result points at Parquet files in that folder, so both must come and go
together. Prefect's key of a task's inputs would include the job's consent, so an approved plan
would be solved again, perhaps to another answer. And a user's Prefect settings can switch its
cache off, with the same effect.
"""

import inspect
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State

from schemas.errors import BadInputError, VerificationError
from tasks.runtime.inline import is_inline
from tasks.runtime.progress import progress
from tasks.runtime.scratch import NoResultError, load_result, result_file, save_result

P = ParamSpec("P")
R = TypeVar("R")

RETRY_DELAYS_SECONDS = [1.0, 3.0, 9.0]


class Step(Task[P, R]):
    """A task that is not run again when a run resumes, if it had finished."""

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if is_inline.get():
            return self.fn(*args, **kwargs)
        with suppress(NoResultError):
            return load_result(_result_file(self.fn, args, kwargs))
        return super().__call__(*args, **kwargs)

    def submit(self, *args: Any, **kwargs: Any) -> Any:
        if not (is_inline.get() or _result_file(self.fn, args, kwargs).exists()):
            return super().submit(*args, **kwargs)
        future: Future[R] = Future()
        future.set_result(self(*args, **kwargs))
        return future


def _perform(function: Callable[..., R], doing: str, args: Any, kwargs: Any) -> R:
    """Run a step and keep its result. This stays outside `Step`, which is pickled for workers."""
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
    """Make a step of a function that takes the job first.

    `doing` is what the user sees meanwhile, such as "Reading the extracts". A kept result is found
    by the `repr` of the arguments, so each argument's `repr` must show all that it holds.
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
