"""Find the drop folder, and make sure that it is the real one.

When a share is not mounted, its mount point is often an ordinary folder that can be written. An
order left there would never reach the ERP. So the folder gets a hidden marker with its first
delivery, and from then on a folder without the marker is refused.
"""

import os
from pathlib import Path

from duckdb import DuckDBPyConnection

from schemas.errors import BadInputError, Problem, TransientError
from schemas.operations import OrderOperation
from schemas.settings import Settings
from tasks.connections.remote_folder import is_remote
from tasks.publish.delivery.deadline import is_too_late
from tasks.runtime.job import Job
from tasks.store.connection import reading
from tasks.store.delivered import has_delivered_to, is_marked, record_marker

MARKER = ".surtido-drop-folder"
_MARKER_TEXT = "Surtido knows its drop folder by this file. Leave it here.\n"


def drop_folder(job: Job[Settings]) -> Path | None:
    """Give the drop folder if it is a local one."""
    setting = _setting(job)
    if not setting or is_remote(setting):
        return None
    return (job.workspace.root / Path(setting).expanduser()).resolve()


def require_drop_folder(job: Job[Settings]) -> None:
    """Fail before publishing if the order could not be delivered afterwards."""
    folder, workspace = drop_folder(job), job.workspace
    if folder is None or is_too_late(job):
        return
    own = (workspace.extracts, workspace.private, workspace.out / job.plan)
    if any(folder.is_relative_to(each.resolve()) for each in own):
        message = f"{job.plan}.drop_folder is {folder}, among Surtido's own files."
        raise BadInputError([Problem(message, 'Use another, such as "outbox".', "surtido.toml")])
    try:
        if not (folder / MARKER).exists():
            _require_first_use(job, folder)
        folder.mkdir(exist_ok=True)  # Not its parents: they may be a share that is not mounted.
    except OSError as error:
        raise TransientError(f"The drop folder {folder} is unusable: {error.strerror}.") from error
    if not os.access(folder, os.W_OK | os.X_OK):
        raise TransientError(f"The drop folder {folder} cannot be written. Check its permissions.")


def mark_drop_folder(store: DuckDBPyConnection, job: Job[Settings], folder: Path) -> None:
    """Leave the marker in a folder that is about to get an order, and remember that it has one."""
    if not (folder / MARKER).exists():
        (folder / MARKER).write_text(_MARKER_TEXT, encoding="utf-8")
    record_marker(store, _setting(job), folder)


def _require_first_use(job: Job[Settings], folder: Path) -> None:
    """A folder that got orders before there were markers must at least still be there."""
    with reading(job.workspace) as store:
        marked, used = is_marked(store, _setting(job), folder), has_delivered_to(store, folder)
    if marked or (used and not folder.is_dir()):
        fault = f"lacks its hidden file {MARKER}" if folder.is_dir() else "is not there"
        raise TransientError(
            f"The drop folder {folder} {fault}, though it has had orders before, so nothing was "
            "published. If it is on a share, mount that and run again. If it was replaced on "
            f"purpose, make the folder and put an empty file named {MARKER} in it."
        )


def _setting(job: Job[Settings]) -> str:
    options = job.settings.options
    return (options.drop_folder or "") if isinstance(options, OrderOperation) else ""
