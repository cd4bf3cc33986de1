"""What the API's functions share: they work in the caller's process, with no Prefect server."""

import os
import sys
import tempfile
from collections.abc import Mapping
from contextlib import chdir
from functools import cache
from pathlib import Path
from typing import Any

from deployments.api.arguments import write_extracts
from deployments.prefect_server.connect import configure_prefect
from tasks.runtime.workspace import Workspace


def import_prefect() -> None:
    """Call this before importing a flow. It keeps the caller's settings files from Prefect."""
    configure_prefect(verbose=True)  # Only switches its telemetry off.
    if "prefect" not in sys.modules:
        with chdir(session_folder()):  # It would read the caller's .env and pyproject.toml.
            import flows.catalogue  # noqa: F401


def workspace_of(
    data: Mapping[str, Any] | str | os.PathLike[str], plan: str, scratch: Path
) -> Workspace:
    """Open the workspace that `data` names, or make one in `scratch` of the frames it holds."""
    if not isinstance(data, Mapping):
        return Workspace.at(Path(data))
    workspace = Workspace(scratch / "frames")
    workspace.extracts.mkdir(parents=True)
    write_extracts(data, plan, workspace.extracts)
    return workspace


def session_folder() -> Path:
    """Give a temporary folder that lasts until Python exits."""
    return Path(_session().name)


@cache
def _session() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="surtido-", ignore_cleanup_errors=True)
