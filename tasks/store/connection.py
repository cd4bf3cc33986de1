"""Short connections to the store. One writer shuts out every other process, readers too."""

import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from schemas.errors import SurtidoError, TransientError
from tasks.store.layout import lay_out, require_known_format
from tasks.workspace import Workspace

_BUSY = ("could not set lock", "used by another process", "already open")
_BUSY_WAITS_SECONDS = (0.1, 0.4, 1.0)


def _open(path: Path, read_only: bool) -> DuckDBPyConnection:
    offline = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
    try:
        return duckdb.connect(path, read_only=read_only, config={**offline})
    except (duckdb.IOException, duckdb.ConnectionException, duckdb.SerializationException) as error:
        if isinstance(error, duckdb.ConnectionException) or any(
            sign in str(error).lower() for sign in _BUSY
        ):
            raise TransientError(
                f"{path} is open in another program. Close it there, then run again."
            ) from error
        raise SurtidoError(f"{path} cannot be opened: {error}") from error


def _open_patiently(path: Path, read_only: bool) -> DuckDBPyConnection:
    for seconds in _BUSY_WAITS_SECONDS:
        with suppress(TransientError):
            return _open(path, read_only)
        time.sleep(seconds)
    return _open(path, read_only)


@contextmanager
def _connect(path: Path, *, read_only: bool) -> Iterator[DuckDBPyConnection]:
    try:
        with _open_patiently(path, read_only) as store:
            store.execute("SET enable_progress_bar = false")
            require_known_format(store)
            yield store
    except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
        raise SurtidoError(f"{path} cannot be used. Is the disk full? {error}") from error


@contextmanager
def _transaction(path: Path) -> Iterator[DuckDBPyConnection]:
    with _connect(path, read_only=False) as store:
        store.begin()
        lay_out(store)
        yield store
        store.commit()  # Closing without this rolls back.


@contextmanager
def reading(workspace: Workspace) -> Iterator[DuckDBPyConnection]:
    """Read the store. A workspace that has none yet reads as empty."""
    if workspace.store.exists():
        with _connect(workspace.store, read_only=True) as store:
            yield store
    else:
        with _transaction(Path(":memory:")) as store:
            yield store


@contextmanager
def writing(workspace: Workspace) -> Iterator[DuckDBPyConnection]:
    """Change the store, all or nothing. The caller holds the workspace's lock."""
    workspace.private.mkdir(exist_ok=True)
    workspace.revision.write_text(secrets.token_hex(8))
    if workspace.store.exists():
        with _transaction(workspace.store) as store:
            yield store
        return
    # A first run that fails must leave no store behind.
    draft = workspace.private / "draft" / workspace.store.name
    shutil.rmtree(draft.parent, ignore_errors=True)
    draft.parent.mkdir(parents=True)
    try:
        with _transaction(draft) as store:
            yield store
            store.commit()
            store.execute("CHECKPOINT")  # Only the main file is moved, so empty the log into it.
            store.begin()
        draft.replace(workspace.store)
    finally:
        shutil.rmtree(draft.parent, ignore_errors=True)


@contextmanager
def trying(workspace: Workspace, scratch: Path) -> Iterator[DuckDBPyConnection]:
    """Change a throwaway copy of the store."""
    copy = scratch / workspace.store.name
    with reading(workspace):  # Keeps writers out during the copy.
        for part in workspace.root.glob(f"{workspace.store.name}*"):
            if part.suffix in (".duckdb", ".wal"):
                shutil.copyfile(part, scratch / part.name)
    with _connect(copy, read_only=False) as store:
        store.begin()
        lay_out(store)
        yield store
