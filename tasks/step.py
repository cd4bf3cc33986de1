"""Make a function a step of a flow: a Prefect task that is retried when that can help."""

import logging
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State

from schemas.errors import BadInputError, VerificationError
from tasks.inline import Step, is_inline

P = ParamSpec("P")
R = TypeVar("R")

RETRY_DELAYS_SECONDS = [1.0, 3.0, 9.0]

progress = logging.getLogger("surtido.progress")


def _worth_retrying(_task: Any, _run: Any, state: State[Any]) -> bool:
    return not isinstance(state.data, BadInputError | VerificationError)


def step(doing: str = "") -> Callable[[Callable[P, R]], Task[P, R]]:
    """`doing` is what the user sees meanwhile, such as "Reading the extracts"."""

    def decorate(function: Callable[P, R]) -> Task[P, R]:
        @wraps(function)
        def announced(*args: P.args, **kwargs: P.kwargs) -> R:
            if doing and not is_inline.get():
                progress.info(doing)
            return function(*args, **kwargs)

        return Step(
            announced,
            retries=len(RETRY_DELAYS_SECONDS),
            retry_delay_seconds=RETRY_DELAYS_SECONDS,
            retry_condition_fn=_worth_retrying,
            cache_policy=NO_CACHE,
        )

    return decorate
