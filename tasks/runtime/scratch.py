"""A run's working folder, which outlives a failure so that the next try can resume from it."""

import hashlib
import os
import pickle
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

from schemas.errors import BadInputError, VerificationError
from tasks.ingest.folder import list_files
from tasks.runtime.workspace import Workspace

_MOST_KEPT = 4
_KEPT_SECONDS = 7 * 86_400
_LEFT_AT = "left-at"
_FETCHED = "fetched"


class NoResultError(Exception):
    """A step has left no result that this version can read, so it must run."""


@contextmanager
def scratch_folder(workspace: Workspace, request: object) -> Iterator[Path]:
    """Give a run a new working folder, or the one that a failure of the same request left.

    A folder is resumed only if the version, the extracts and the store are as they were then. The
    caller must hold the workspace's lock. A killed run leaves nothing to resume.
    """
    inputs, extracts = (request, version("surtido")), _digest(_extracts_state(workspace))
    folder = _resumed_or_new(workspace, _digest(inputs, extracts, _store_state(workspace)))
    try:
        yield folder
    except (BadInputError, VerificationError):
        raise  # Trying again from here could only fail again.
    except Exception:
        with suppress(OSError):
            if (folder / _FETCHED).exists():
                extracts = (folder / _FETCHED).read_text(encoding="utf-8")
            (folder / _LEFT_AT).write_text(
                _digest(inputs, extracts, _store_state(workspace)), encoding="utf-8"
            )
        raise
    finally:
        if not (folder / _LEFT_AT).exists():
            shutil.rmtree(folder, ignore_errors=True)


def start_afresh(workspace: Workspace, scratch: Path) -> None:
    """Drop the results of an earlier try, now that the run's own fetch has changed the extracts."""
    for entry in scratch.iterdir():
        if entry.is_dir():
            shutil.rmtree(entry)
    (scratch / _FETCHED).write_text(_digest(_extracts_state(workspace)), encoding="utf-8")


def result_file(scratch: Path, *call: object) -> Path:
    return scratch / "done" / _digest(*call)


def save_result(file: Path, result: object) -> None:
    part = file.with_suffix(f".{secrets.token_hex(4)}")
    with suppress(OSError):  # The step has done its work, and at worst will do it again.
        file.parent.mkdir(exist_ok=True)
        part.write_bytes(pickle.dumps(result))
        part.replace(file)


def load_result(file: Path) -> object:
    try:
        return pickle.loads(file.read_bytes())
    except Exception as error:  # Unpickling what other code wrote can raise anything.
        raise NoResultError from error


def _resumed_or_new(workspace: Workspace, state: str) -> Path:
    work = workspace.work
    work.mkdir(exist_ok=True)
    marks = sorted(work.glob(f"*/{_LEFT_AT}"), key=os.path.getmtime)[-_MOST_KEPT:]
    kept = [mark for mark in marks if time.time() - mark.stat().st_mtime < _KEPT_SECONDS]
    for folder in work.iterdir():
        if folder / _LEFT_AT not in kept:
            shutil.rmtree(folder, ignore_errors=True)
    for mark in kept:
        if mark.read_text(encoding="utf-8") == state:
            mark.unlink()
            return mark.parent
    # A new name, because workers of a killed run may still be writing under the old one.
    folder = work / secrets.token_hex(4)
    folder.mkdir()
    return folder


def _extracts_state(workspace: Workspace) -> list[object]:
    def state(file: str) -> object:
        with suppress(OSError):
            found = (workspace.extracts / file).stat()
            return file, found.st_size, found.st_mtime_ns, found.st_ctime_ns
        return file

    return [state(file) for file in list_files(workspace.extracts)]


def _store_state(workspace: Workspace) -> object:
    with suppress(OSError):
        return workspace.store.stat().st_ino, workspace.revision.read_text(encoding="utf-8")
    return workspace.store.exists()


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()
