"""`surtido review`: serve the workbench."""

import webbrowser
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from deployments.cli.terminal import console
from deployments.prefect_server.connect import prepared_for_prefect
from deployments.workbench.server import listening, running
from tasks.runtime.workspace import Workspace
from tasks.store.connection import require_usable


def review(
    folder: Path, port: int, host: str, no_browser: bool, assignments: Sequence[str]
) -> None:
    workspace = Workspace.at(folder)
    require_usable(workspace)
    with (
        suppress(KeyboardInterrupt),
        listening(host, port) as socket,
        prepared_for_prefect(workspace, verbose=False),
        running(workspace, assignments, socket) as workbench,
    ):
        console().print(f"The workbench is at {workbench.address} (Ctrl-C stops it).")
        if not no_browser:
            webbrowser.open(workbench.address)
        workbench.wait()
