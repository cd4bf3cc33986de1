"""One `surtido serve` to a workspace, and how other commands find its server."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from socket import gethostname

from filelock import FileLock, Timeout

from schemas.errors import SurtidoError
from tasks.runtime.workspace import Workspace


def prefect_home(workspace: Workspace) -> Path:
    return workspace.private / "prefect"


@contextmanager
def claimed(workspace: Workspace) -> Iterator[None]:
    lock = _lock(workspace)
    try:
        lock.acquire(timeout=2)
    except Timeout:
        raise SurtidoError(f"{workspace.root} is already being served.") from None
    try:
        _address_file(workspace).unlink(missing_ok=True)
        yield
    finally:
        _address_file(workspace).unlink(missing_ok=True)
        lock.release()


def served_at(workspace: Workspace) -> str | None:
    """The API of the workspace's own server, if it runs on this machine and wants no password."""
    with suppress(OSError, ValueError):
        machine, url = _address_file(workspace).read_text(encoding="utf-8").split()
        try:
            with _lock(workspace).acquire(timeout=0):
                return None  # A server that was killed left the file.
        except Timeout:
            return url if machine == gethostname() else None
    return None


def advertise(workspace: Workspace, url: str) -> None:
    _address_file(workspace).write_text(f"{gethostname()} {url}", encoding="utf-8")


def _address_file(workspace: Workspace) -> Path:
    return workspace.private / "served-at"


def _lock(workspace: Workspace) -> FileLock:
    return FileLock(workspace.private / "serve.lock")
