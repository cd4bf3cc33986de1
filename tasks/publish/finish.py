"""Once a plan goes into place, finish: a run that says it was interrupted has published nothing."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

_command: ContextVar[ExitStack | None] = ContextVar("command", default=None)


@contextmanager
def to_the_end() -> Iterator[None]:
    """Around a command, so that it also gets to say what it has published."""
    with ExitStack() as stack:
        stack.callback(_command.reset, _command.set(stack))
        yield


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Pass over one Ctrl-C, unless the body fails. A second one stops the run as a kill would."""
    usual = signal.getsignal(signal.SIGINT)
    if not callable(usual) or threading.current_thread() is not threading.main_thread():
        yield
        return
    with ExitStack() as stack:
        stack.callback(signal.signal, signal.SIGINT, usual)
        signal.signal(signal.SIGINT, lambda *_: signal.signal(signal.SIGINT, usual))
        try:
            yield
        except Exception:
            if signal.getsignal(signal.SIGINT) is usual:  # Or the step would be tried again.
                signal.raise_signal(signal.SIGINT)
            raise
        if command := _command.get():
            command.push(stack.pop_all())
