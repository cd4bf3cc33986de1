"""Let one task do the work of several steps. Prefect's database slows under many small tasks."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

is_inline: ContextVar[bool] = ContextVar("is_inline", default=False)


@contextmanager
def steps_inline() -> Iterator[None]:
    """Within this, a step is a plain call, also when it is submitted."""
    token = is_inline.set(True)
    try:
        yield
    finally:
        is_inline.reset(token)
