"""Let one task do the work of several steps. Prefect's database slows under many small tasks."""

from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

from prefect import Task

P = ParamSpec("P")
R = TypeVar("R")

is_inline: ContextVar[bool] = ContextVar("is_inline", default=False)


@contextmanager
def steps_inline() -> Iterator[None]:
    """Within this, a step is a plain call, also when it is submitted."""
    token = is_inline.set(True)
    try:
        yield
    finally:
        is_inline.reset(token)


class Step(Task[P, R]):
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return (self.fn if is_inline.get() else super().__call__)(*args, **kwargs)

    def submit(self, *args: Any, **kwargs: Any) -> Any:
        if not is_inline.get():
            return super().submit(*args, **kwargs)
        done: Future[R] = Future()
        done.set_result(self.fn(*args, **kwargs))
        return done
