"""Where things are in a workspace, and who may write to it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from schemas.errors import BadInputError, Problem, SurtidoError

LOCK_WAIT_SECONDS = 900


class WorkspaceBusyError(SurtidoError):
    """Another run holds the lock."""


@dataclass(frozen=True)
class Workspace:
    """One company's folder, with its extracts, settings, store and published plans."""

    root: Path

    @classmethod
    def at(cls, folder: Path) -> Self:
        """Open a workspace that exists, or say how to make one."""
        workspace = cls(folder.resolve())
        if not workspace.extracts.is_dir():
            fault = "It has no extracts folder." if folder.is_dir() else "There is no such folder."
            fix = f"Check the path, or make it a workspace with: surtido init {folder}"
            if workspace.extracts.is_symlink():
                fault = f"Its extracts link to {workspace.extracts.readlink()}, which is not there."
                fix = "Mount that share, or correct the link."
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
    def decisions(self) -> Path:
        """What planners have edited, approved and refused."""
        return self.root / "decisions.jsonl"

    @property
    def out(self) -> Path:
        return self.root / "out"

    @property
    def private(self) -> Path:
        """Working files, and Prefect's record of runs. It can go whenever nothing is running."""
        return self.root / ".surtido"

    @property
    def work(self) -> Path:
        """The runs' working folders. Each run removes those that can no longer be resumed."""
        return self.private / "work"

    @property
    def revision(self) -> Path:
        """A file that changes whenever the store may have, readable while the store is locked."""
        return self.private / "revision"

    @property
    def workbench_address(self) -> Path:
        """Holds the address of the workbench while `serve` runs, for alerts to link to."""
        return self.private / "workbench-at"

    def plan_folder(self, plan: str, day: date) -> Path:
        return self.out / plan / day.isoformat()

    def bad_rows(self, plan: str) -> Path:
        """Where a run lists bad rows that it set aside, or that are too many to show."""
        return self.root / f"bad-rows-{plan}.csv"

    def held(self, plan: str) -> Path:
        """Where a held run lists the lines that it doubts."""
        return self.root / f"held-{plan}.csv"

    @contextmanager
    def locked(
        self, on_wait: Callable[[str], None], wait_seconds: int = LOCK_WAIT_SECONDS
    ) -> Iterator[None]:
        """Let one writer in at a time. The system frees the lock if its holder is killed."""
        self.private.mkdir(exist_ok=True)
        lock = FileLock(self.private / "lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            on_wait("Waiting for another run in this workspace to finish")
            try:
                lock.acquire(timeout=wait_seconds)
            except Timeout:
                raise WorkspaceBusyError(
                    f"Another run has been using {self.root} for over "
                    f"{wait_seconds // 60} minutes. Try again when it has finished."
                ) from None
        try:
            yield
        finally:
            lock.release()
