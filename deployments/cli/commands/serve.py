"""`surtido serve`: run the plans on their schedules and on request."""

import ipaddress
import json
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path

from deployments.cli.terminal import console
from deployments.prefect_server.connect import own_server, prepared_for_prefect, require_answer
from deployments.prefect_server.process import Server
from deployments.serving.claim import advertise, claimed, prefect_home
from deployments.serving.unit import systemd_unit
from deployments.workbench.server import listening, running
from schemas.errors import BadInputError, Problem
from schemas.settings import Settings
from tasks.plans.in_use import plans_in_use
from tasks.runtime.alerts import (
    NOTIFY_VARIABLE,
    notify_problems,
    reporting_failure,
    workspace_or_alert,
)
from tasks.runtime.settings import load_settings
from tasks.runtime.workspace import Workspace
from tasks.store.connection import require_usable

_PASSWORD = "PREFECT_SERVER_API_AUTH_STRING"


def serve(
    folder: Path,
    port: int,
    host: str,
    pool: str | None,
    assignments: Sequence[str],
    verbose: bool,
    print_unit: bool,
) -> None:
    workspace = (
        Workspace.at(folder) if print_unit else workspace_or_alert(folder, "Serving", assignments)
    )
    if print_unit:
        options = [f"--host={host}", f"--port={port}", *(f"--set={each}" for each in assignments)]
        options += [f"--pool={pool}"] * bool(pool) + ["--verbose"] * verbose
        print(systemd_unit(workspace, _program(), options), end="")
        return
    _require_password(host)
    with (
        suppress(KeyboardInterrupt),
        prepared_for_prefect(workspace, verbose=verbose),
        claimed(workspace),
        reporting_failure(workspace, "Serving", assignments),
    ):
        require_usable(workspace)
        plans = _served_plans(workspace, assignments)
        prefect_home(workspace).mkdir(mode=0o700, exist_ok=True)
        with (
            _server(prefect_home(workspace), host, port) as server,
            _workbench(workspace, assignments, host, port),
        ):
            _serve(workspace, plans, assignments, pool, server)
    console().print("Stopped.")


def _program() -> list[str]:
    """Give the words that started this command, in a form that works from any folder."""
    script = Path(sys.argv[0]).absolute()
    if script.name == "__main__.py":
        return [sys.executable, "-P", "-m", "surtido"]
    return [str(script)]


def _require_password(host: str) -> None:
    with suppress(ValueError):
        if host == "localhost" or ipaddress.ip_address(host).is_loopback:
            return
    user, _, password = os.environ.get(_PASSWORD, "").partition(":")
    if not (user and password):
        message = f"Other machines could reach {host or 'it'}, and Prefect has no password."
        fix = f"Set {_PASSWORD} to user:password, or leave --host out."
        raise BadInputError([Problem(message, fix, "--host")])


def _served_plans(workspace: Workspace, assignments: Sequence[str]) -> dict[str, Settings]:
    loaded = {plan: load_settings(workspace, plan, assignments) for plan in plans_in_use(workspace)}
    problems = [problem for _, found in loaded.values() for problem in found]
    urls = next(iter(loaded.values()))[0].notify
    if problems := problems + notify_problems(urls):
        raise BadInputError(problems)
    if urls:  # So that a run can still tell of a settings file that it cannot read.
        os.environ[NOTIFY_VARIABLE] = " ".join(url.replace(" ", "%20") for url in urls)
    return {plan: settings for plan, (settings, _) in loaded.items()}


def _server(home: Path, host: str, port: int) -> AbstractContextManager[Server | None]:
    if os.environ.get("PREFECT_API_URL"):
        return nullcontext()
    if password := os.environ.get(_PASSWORD):
        os.environ["PREFECT_API_AUTH_STRING"] = password
    usual = {
        "PREFECT_SERVER_UI_API_URL": "/api",  # By whatever name the browser reached it.
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),
    }
    return own_server(home, usual | dict(os.environ), "--whole", host, str(port))


@contextmanager
def _workbench(
    workspace: Workspace, assignments: Sequence[str], host: str, port: int
) -> Iterator[None]:
    """Serve it a hundred ports on. The nightly run must not depend on that port being free."""
    with ExitStack() as stack:
        try:
            socket = stack.enter_context(listening(host, port and (port + 100) % 2**16))
        except BadInputError:
            socket = stack.enter_context(listening(host, 0))
        address = stack.enter_context(running(workspace, assignments, socket)).address
        console().print(f"The workbench is at {address}")
        workspace.workbench_address.write_text(address, encoding="utf-8")
        stack.callback(workspace.workbench_address.unlink, missing_ok=True)
        yield


def _serve(
    workspace: Workspace,
    plans: dict[str, Settings],
    assignments: Sequence[str],
    pool: str | None,
    server: Server | None,
) -> None:
    # Imported here, while the server starts on another core.
    from prefect.settings import get_current_settings

    from deployments.serving.served_run import (
        ASSIGNMENTS_VARIABLE,
        SERVER_VARIABLE,
        WORKSPACE_VARIABLE,
    )
    from deployments.serving.service import serve_workspace

    url, out = os.environ["PREFECT_API_URL"], console()
    os.environ[WORKSPACE_VARIABLE] = str(workspace.root)
    os.environ[ASSIGNMENTS_VARIABLE] = json.dumps(list(assignments))
    os.environ[SERVER_VARIABLE] = str(os.getpid())
    if server:
        server.read_line()
    require_answer(url)

    def on_ready() -> None:
        if server and not os.environ.get(_PASSWORD):
            advertise(workspace, url)
        if pool:
            out.print(f"With PREFECT_API_URL set to {url}, start a worker:")
            out.print(f'  "{sys.executable}" -P -m prefect worker start --pool "{pool}"')
        if not os.environ.get(NOTIFY_VARIABLE):
            out.print("Nobody will hear of a failure: set notify in surtido.toml.", style="yellow")
        out.print(f"The Prefect UI is at {get_current_settings().ui_url} (Ctrl-C stops serving).")

    out.print(f"Serving {workspace.root}", style="bold")
    require_server = server.require_running if server else lambda: None
    serve_workspace(workspace, plans, assignments, pool, on_ready, require_server)
