"""Short connections to the store. One writer shuts out every other process, readers too."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

from duckdb import DuckDBPyConnection

from schemas.errors import TransientError
from tasks.runtime.workspace import Workspace
from tasks.store.database import open_database
from tasks.store.layout import is_laid_out, lay_out, require_known_format


@contextmanager
def reading(workspace: Workspace) -> Iterator[DuckDBPyConnection]:
    """Read the store. One that is missing or of an earlier release is read through a copy."""
    if workspace.store.exists():
        with _connect(workspace.store, workspace.work, read_only=True) as store:
            if is_laid_out(store):
                yield store
                return
    with (
        tempfile.TemporaryDirectory(prefix="surtido-") as scratch,
        trying(workspace, Path(scratch)) as store,
    ):
        yield store


@contextmanager
def writing(workspace: Workspace) -> Iterator[DuckDBPyConnection]:
    """Change the store, all or nothing. The caller holds the workspace's lock."""
    workspace.work.mkdir(parents=True, exist_ok=True)
    workspace.revision.write_text(secrets.token_hex(8), encoding="utf-8")
    # A first run that fails must leave no store behind.
    first = not workspace.store.exists()
    with (
        _replacement(workspace) if first else nullcontext(workspace.store) as path,
        _connect(path, workspace.work, read_only=False) as store,
    ):
        store.begin()
        lay_out(store)
        yield store
        store.commit()  # Closing without this rolls back.
        if first:
            store.execute("CHECKPOINT")  # Closing would too, but would keep quiet of a failure.


@contextmanager
def trying(workspace: Workspace, scratch: Path) -> Iterator[DuckDBPyConnection]:
    """Change a throwaway copy of the store."""
    copy = scratch / workspace.store.name
    if workspace.store.exists():
        # The connection keeps writers out, on POSIX only until the main file's copy is closed.
        with _connect(workspace.store, scratch, read_only=True):
            with suppress(FileNotFoundError):
                shutil.copyfile(_log_of(workspace.store), _log_of(copy))
            shutil.copyfile(workspace.store, copy)
    with _connect(copy, scratch, read_only=False) as store:
        store.begin()
        lay_out(store)
        yield store


def require_usable(workspace: Workspace) -> None:
    """Refuse a store that is not this release's to use, before anything is changed."""
    if workspace.store.exists():
        with suppress(TransientError), _connect(workspace.store, workspace.work, read_only=True):
            pass  # A busy one is left to the steps, which wait for it.


@contextmanager
def _connect(path: Path, scratch: Path, *, read_only: bool) -> Iterator[DuckDBPyConnection]:
    # Readers in several processes would give their spilled files the same names.
    with open_database(path, scratch / f"spill-{os.getpid()}", read_only=read_only) as store:
        require_known_format(store)
        yield store


@contextmanager
def _replacement(workspace: Workspace) -> Iterator[Path]:
    """Give the path of a draft that then becomes the store, whole and without a log."""
    draft = workspace.work / "draft" / workspace.store.name
    shutil.rmtree(draft.parent, ignore_errors=True)
    draft.parent.mkdir(parents=True)
    try:
        yield draft
        _log_of(workspace.store).unlink(missing_ok=True)  # That of a store that was moved away.
        draft.replace(workspace.store)
    finally:
        shutil.rmtree(draft.parent, ignore_errors=True)


def _log_of(store: Path) -> Path:
    return store.with_name(f"{store.name}.wal")
