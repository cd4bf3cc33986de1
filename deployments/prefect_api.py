"""Give a command a Prefect API: the one in PREFECT_API_URL, or one of its own for its duration."""

import os
import secrets
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from deployments.serving.claim import served_at
from schemas.errors import SurtidoError
from tasks.workspace import Workspace

NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}


def configure_prefect(*, verbose: bool) -> None:
    """Call this before Prefect is imported. What the user has set stays."""
    quiet = {
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
        "PREFECT_LOGGING_HANDLERS_PREFECT_SIMPLE_LEVEL": "CRITICAL",
    }
    for name, value in (NO_TELEMETRY | ({} if verbose else quiet)).items():
        os.environ.setdefault(name, value)


@dataclass(frozen=True)
class Server:
    process: subprocess.Popen[str]
    log: Path

    def hear(self) -> str:
        """It says its address, and then that it is ready."""
        assert self.process.stdout is not None
        if line := self.process.stdout.readline().strip():
            return str(line)
        raise SurtidoError(f"Prefect did not start. {self.last_words()}")

    def last_words(self) -> str:
        return self.log.read_text(errors="replace")[-2000:].strip()


@contextmanager
def own_server(home: Path, environment: dict[str, str], *listen: str) -> Iterator[Server]:
    """A home of its own keeps the user's Prefect profiles and database out of it."""
    log = home / "server.log"
    with (
        log.open("wb") as errors,
        subprocess.Popen(
            # -P keeps the user's own tasks.py or schemas.py off the path.
            [sys.executable, "-P", "-m", "deployments.private_server", *listen],
            env=NO_TELEMETRY | environment | {"PREFECT_HOME": str(home)},
            cwd=home,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
            start_new_session=True,  # The flow still needs it after a Ctrl-C.
        ) as process,
    ):
        server = Server(process, log)
        try:
            os.environ["PREFECT_HOME"] = str(home)
            use_local_api(server.hear())
            yield server
        finally:
            _drain_events()
            process.kill()


def use_local_api(url: str) -> None:
    host = url.split("/")[2].rpartition(":")[0].strip("[]")
    direct = (os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), host)
    os.environ["PREFECT_API_URL"] = url
    os.environ["NO_PROXY"] = os.environ["no_proxy"] = ",".join(filter(None, direct))


@contextmanager
def prefect_api(workspace: Workspace | None = None) -> Iterator[Callable[[], object]]:
    """Yield a function that waits for the API, so that imports can go on while it starts."""
    if workspace and not os.environ.get("PREFECT_API_URL") and (url := served_at(workspace)):
        use_local_api(url)
    if url := os.environ.get("PREFECT_API_URL"):
        yield lambda: require_answer(url)
        return
    with tempfile.TemporaryDirectory(prefix="surtido-", ignore_cleanup_errors=True) as home:
        secret = f"surtido:{secrets.token_hex()}"
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT_")}
        with own_server(Path(home), inherited | {"PREFECT_SERVER_API_AUTH_STRING": secret}) as api:
            os.environ.update(
                PREFECT_API_AUTH_STRING=secret, PREFECT_LOGGING_TO_API_ENABLED="false"
            )
            yield api.hear


def _drain_events() -> None:
    """Prefect sends events from a thread, which would go on knocking at a server that has gone."""
    if "prefect.events.worker" in sys.modules:
        sys.modules["prefect.events.worker"].EventsWorker.drain_all(timeout=5)


def require_answer(url: str) -> None:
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
