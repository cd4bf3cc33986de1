"""Where things are in a workspace, and who may write to it."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from schemas.errors import BadInputError, Problem, SurtidoError

LOCK_WAIT_SECONDS = 900


@dataclass(frozen=True)
class Workspace:
    root: Path

    @classmethod
    def at(cls, folder: Path) -> Self:
        workspace = cls(folder.resolve())
        if not workspace.extracts.is_dir():
            fault = "It has no extracts folder." if folder.is_dir() else "There is no such folder."
            fix = f"Check the path, or make it a workspace with: surtido init {folder}"
            raise BadInputError([Problem(fault, fix, file=str(folder))])
        return workspace

    @property
    def settings_file(self) -> Path:
        return self.root / "surtido.toml"

    @property
    def extracts(self) -> Path:
        return self.root / "extracts"

    @property
    def store(self) -> Path:
        return self.root / "surtido.duckdb"

    @property
    def out(self) -> Path:
        return self.root / "out"

    @property
    def private(self) -> Path:
        """Working files. They can be deleted whenever nothing is running."""
        return self.root / ".surtido"

    def bad_rows(self, plan: str) -> Path:
        """Where a run lists bad rows that it set aside, or that are too many to show."""
        return self.root / f"bad-rows-{plan}.csv"

    @contextmanager
    def locked(self, on_wait: Callable[[str], None]) -> Iterator[None]:
        """Let one writer in at a time. The system frees the lock if its holder is killed."""
        self.private.mkdir(exist_ok=True)
        lock = FileLock(self.private / "lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            on_wait("Waiting for another run in this workspace to finish")
            try:
                lock.acquire(timeout=LOCK_WAIT_SECONDS)
            except Timeout:
                raise SurtidoError(
                    f"Another run has been using {self.root} for over "
                    f"{LOCK_WAIT_SECONDS // 60} minutes. Try again when it has finished."
                ) from None
        try:
            yield
        finally:
            lock.release()

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """An empty folder for one run's files. Only the holder of the lock may ask for it."""
        folder = self.private / "work"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True, exist_ok=True)
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)
