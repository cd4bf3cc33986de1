"""Give a command a Prefect API: the one in PREFECT_API_URL, or one of its own for its duration."""

import os
import secrets
import signal
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

from deployments.prefect_server.process import Server, server_process
from deployments.serving.claim import served_at
from schemas.errors import SurtidoError
from tasks.runtime.workspace import Workspace

NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}
_FOR_ANOTHER_SERVER = (
    "PREFECT_API_KEY",
    "PREFECT_PROFILE",
    "PREFECT_PROFILES_PATH",
    "PREFECT_DEFAULT_RESULT_STORAGE_BLOCK",
    "PREFECT_RESULTS_DEFAULT_STORAGE_BLOCK",
)


def configure_prefect(*, verbose: bool) -> None:
    """Switch off Prefect's telemetry, and its log unless verbose. The user's own settings stay.

    This has an effect only before Prefect is imported.
    """
    quiet = {
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
        "PREFECT_LOGGING_HANDLERS_PREFECT_SIMPLE_LEVEL": "CRITICAL",
    }
    for name, value in (NO_TELEMETRY | ({} if verbose else quiet)).items():
        os.environ.setdefault(name, value)


@contextmanager
def prepared_for_prefect(workspace: Workspace, *, verbose: bool) -> Iterator[None]:
    """Ready the whole process for Prefect, which must not have been imported yet.

    Prefect reads the .env, prefect.toml and pyproject.toml of the current folder, and its child
    processes import from there. So the command moves to where there is nothing of the user's.
    """
    configure_prefect(verbose=verbose)
    workspace.private.mkdir(exist_ok=True)
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)  # To clean up, as on Ctrl-C.
    try:
        with chdir(workspace.private):
            yield
    finally:
        signal.signal(signal.SIGTERM, before)


@contextmanager
def prefect_api(workspace: Workspace | None = None) -> Iterator[Callable[[], object]]:
    """Yield a function that waits for the API, so that imports can go on while it starts."""
    if url := os.environ.get("PREFECT_API_URL"):
        yield partial(require_answer, url)
        return
    with tempfile.TemporaryDirectory(prefix="surtido-", ignore_cleanup_errors=True) as home:
        if workspace and (url := served_at(workspace)):
            _use_home(Path(home))
            _use_local_api(url)
            yield partial(require_answer, url)
            return
        secret = f"surtido:{secrets.token_hex()}"
        environment = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT_")}
        environment["PREFECT_SERVER_API_AUTH_STRING"] = secret
        with own_server(Path(home), environment, "--remove", home) as server:
            os.environ.update(
                PREFECT_API_AUTH_STRING=secret, PREFECT_LOGGING_TO_API_ENABLED="false"
            )
            yield server.read_line


@contextmanager
def own_server(home: Path, environment: dict[str, str], *options: str) -> Iterator[Server]:
    """Start a server, and make it this process's API."""
    _use_home(home)
    kept = {name: value for name, value in environment.items() if name not in _FOR_ANOTHER_SERVER}
    with server_process(home, NO_TELEMETRY | kept, *options) as server:
        try:
            _use_local_api(server.read_line())
            yield server
        finally:
            _drain_events()


def require_answer(url: str) -> None:
    """Raise a clear error unless the Prefect server answers and accepts our password."""
    import httpx
    from prefect import get_client

    try:
        with get_client(sync_client=True) as client:
            client.hello()  # Unlike the health check, this needs the password.
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        refused = isinstance(error, httpx.HTTPStatusError) and error.response.status_code == 401
        raise SurtidoError(
            f"The Prefect server at {url} wants its password. Set PREFECT_API_AUTH_STRING."
            if refused
            else f"The Prefect server at {url} does not answer ({error}). Start it, or unset "
            "PREFECT_API_URL to run without one."
        ) from error


def _use_home(home: Path) -> None:
    """Keep the user's own Prefect profiles, keys and blocks out of a server of ours."""
    os.environ["PREFECT_HOME"] = str(home)
    for name in _FOR_ANOTHER_SERVER:
        os.environ.pop(name, None)


def _use_local_api(url: str) -> None:
    direct = (os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), urlsplit(url).hostname)
    os.environ["PREFECT_API_URL"] = url
    os.environ["NO_PROXY"] = os.environ["no_proxy"] = ",".join(filter(None, direct))


def _drain_events() -> None:
    """Send Prefect's pending events now, or its thread would keep retrying a stopped server."""
    if "prefect.events.worker" in sys.modules:
        sys.modules["prefect.events.worker"].EventsWorker.drain_all(timeout=5)
