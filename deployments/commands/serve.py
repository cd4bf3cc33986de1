"""`surtido serve`"""

import ipaddress
import json
import os
import signal
from collections.abc import Sequence
from contextlib import ExitStack, chdir, suppress
from pathlib import Path

from deployments.prefect_api import Server, configure_prefect, own_server, require_answer
from deployments.serving.claim import advertise, claimed
from deployments.terminal import console
from schemas.errors import BadInputError, Problem, SurtidoError
from schemas.settings import Settings
from tasks.notify import NOTIFY_VARIABLE, notify_problems, reporting_failure
from tasks.plans_in_use import plans_in_use
from tasks.settings_file import load_settings
from tasks.workspace import Workspace

_PASSWORD = "PREFECT_SERVER_API_AUTH_STRING"


def serve(
    folder: Path, port: int, host: str, pool: str | None, assignments: Sequence[str], verbose: bool
) -> None:
    workspace = Workspace.at(folder)
    _require_password(host)
    plans = _served_plans(workspace, assignments)
    configure_prefect(verbose=verbose)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    home = workspace.private / "prefect"
    with suppress(KeyboardInterrupt), claimed(workspace), ExitStack() as stack:
        stack.enter_context(reporting_failure(workspace, "Serving", assignments))
        home.mkdir(mode=0o700, exist_ok=True)
        # Runs start here, where no tasks.py or .env of the user's can be taken for ours.
        stack.enter_context(chdir(home))
        joined = os.environ.get("PREFECT_API_URL")
        server = None if joined else _start_server(stack, home, host, port)
        _serve(workspace, plans, assignments, pool, server)
    console().print("Stopped.")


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


def _start_server(stack: ExitStack, home: Path, host: str, port: int) -> Server:
    if password := os.environ.get(_PASSWORD):
        os.environ["PREFECT_API_AUTH_STRING"] = password
    usual = {
        "PREFECT_SERVER_UI_API_URL": "/api",  # By whatever name the browser reached it.
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),
    }
    return stack.enter_context(own_server(home, usual | dict(os.environ), host, str(port)))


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
        server.hear()
    require_answer(url)

    def on_ready() -> None:
        if server and not os.environ.get(_PASSWORD):
            advertise(workspace, url)
        if pool:
            out.print(f"Start a worker: PREFECT_API_URL={url} prefect worker start --pool {pool}")
        if not os.environ.get(NOTIFY_VARIABLE):
            out.print("Nobody will hear of a failure: set notify in surtido.toml.", style="yellow")
        out.print(f"The Prefect UI is at {get_current_settings().ui_url} (Ctrl-C stops serving).")

    def require_server() -> None:
        if server and server.process.poll() is not None:
            raise SurtidoError(f"The Prefect server stopped. {server.last_words()}")

    out.print(f"Serving {workspace.root}", style="bold")
    serve_workspace(workspace, plans, assignments, pool, on_ready, require_server)
