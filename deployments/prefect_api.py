"""Give a command a Prefect API: the one in PREFECT_API_URL, or a private one for its duration."""

import os
import secrets
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from schemas.errors import SurtidoError

_NO_TELEMETRY = {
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
    for name, value in (_NO_TELEMETRY | ({} if verbose else quiet)).items():
        os.environ.setdefault(name, value)


@contextmanager
def prefect_api() -> Iterator[Callable[[], object]]:
    """Yield a function that waits for the API, so that imports can go on while it starts."""
    if url := os.environ.get("PREFECT_API_URL"):
        yield lambda: _require_answer(url)
        return
    with tempfile.TemporaryDirectory(prefix="surtido-", ignore_cleanup_errors=True) as home:
        secret = f"surtido:{secrets.token_hex()}"
        log = Path(home, "server.log")
        # A home of its own keeps the user's Prefect profiles and database out of it.
        own = {"PREFECT_HOME": home, "PREFECT_SERVER_API_AUTH_STRING": secret}
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT_")}
        with (
            log.open("wb") as errors,
            subprocess.Popen(
                # -P keeps the user's own tasks.py or schemas.py off the path.
                [sys.executable, "-P", "-m", "deployments.private_server"],
                env=inherited | _NO_TELEMETRY | own,
                cwd=home,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                text=True,
                start_new_session=True,  # The flow still needs it after a Ctrl-C.
            ) as server,
        ):
            assert server.stdout is not None
            lines = server.stdout

            def hear() -> str:
                if line := lines.readline().strip():
                    return line
                raise SurtidoError(f"Prefect did not start:\n{log.read_text(errors='replace')}")

            try:
                address = hear()
                os.environ.update(
                    PREFECT_HOME=home,
                    PREFECT_API_URL=address,
                    PREFECT_API_AUTH_STRING=secret,
                    PREFECT_LOGGING_TO_API_ENABLED="false",
                    NO_PROXY=",".join(filter(None, (os.environ.get("NO_PROXY"), "127.0.0.1"))),
                )
                yield hear
            finally:
                _drain_events()
                server.kill()


def _drain_events() -> None:
    """Prefect sends events from a thread, which would go on knocking at a server that has gone."""
    if "prefect.events.worker" in sys.modules:
        sys.modules["prefect.events.worker"].EventsWorker.drain_all(timeout=5)


def _require_answer(url: str) -> None:
    from prefect import get_client

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise SurtidoError(
                f"The Prefect server at {url} does not answer ({error}). Start it, or unset "
                "PREFECT_API_URL to run without one."
            )
