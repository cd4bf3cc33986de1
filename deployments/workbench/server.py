"""Run the workbench's web server in a thread."""

import ipaddress
import os
import socket
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from threading import Thread

from schemas.errors import BadInputError, Problem, SurtidoError
from tasks.runtime.workspace import Workspace

PASSWORD_VARIABLE = "SURTIDO_REVIEW_PASSWORD"


@dataclass(frozen=True)
class Workbench:
    address: str
    thread: Thread

    def wait(self) -> None:
        while self.thread.is_alive():
            time.sleep(0.5)  # Joining would not hear Ctrl-C on Windows.
        raise SurtidoError("The workbench's server stopped.")


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    return False


def password() -> str:
    """Give the workbench's own password, or else that of the Prefect UI."""
    prefects = os.environ.get("PREFECT_SERVER_API_AUTH_STRING", "").partition(":")[2]
    return os.environ.get(PASSWORD_VARIABLE) or prefects


@contextmanager
def listening(host: str, port: int) -> Iterator[socket.socket]:
    if not (is_loopback(host) or password()):
        message = f"Other machines could reach {host or 'it'}, and the workbench has no password."
        raise BadInputError(
            [Problem(message, f"Set {PASSWORD_VARIABLE}, or leave --host out.", "--host")]
        )
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        bound = socket.create_server((host, port), family=family)
    except OSError as error:
        message = f"The workbench cannot listen on {host} at port {port}: {error.strerror}."
        raise BadInputError([Problem(message, "Choose another port.", "--port")]) from None
    with bound:
        yield bound


@contextmanager
def running(
    workspace: Workspace, assignments: Sequence[str], bound: socket.socket
) -> Iterator[Workbench]:
    import uvicorn

    from deployments.workbench.routes import application  # It imports Prefect, which takes seconds.

    host, port = bound.getsockname()[:2]
    app = application(workspace, assignments, password(), is_local=is_loopback(host))
    # Without a logging configuration of its own, it leaves that of Prefect alone.
    config = uvicorn.Config(app, log_config=None, access_log=False, timeout_graceful_shutdown=30)
    server = uvicorn.Server(config)
    thread = Thread(target=server.run, args=([bound],), daemon=True)
    thread.start()
    name = socket.gethostname() if ipaddress.ip_address(host).is_unspecified else host
    try:
        yield Workbench(f"http://{f'[{name}]' if ':' in name else name}:{port}/", thread)
    finally:
        server.should_exit = True
        thread.join(60)  # An approval that has begun is seen through.
