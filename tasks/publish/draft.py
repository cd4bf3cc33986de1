"""A plan's finished files, before and after they are put in place."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from tasks.bundle import Bundle


@dataclass(frozen=True)
class Draft:
    folder: Path
    """Holds the files, and nothing else."""
    records: Bundle
    """Tables to keep in the store, each as `<plan>_<name>`."""
    brief: tuple[tuple[str, ...], ...]
    """A few rows that sum the plan up, after a row of headers."""
    notes: tuple[str, ...] = ()
    """What publishing it replaced and delivered."""
    changes: tuple[tuple[str, ...], ...] = ()
    """The first differences from the plan that it replaces, after a row of headers."""
    undelivered: str = ""
    """Why the order awaits confirmation, if it does."""


def empty_draft_folder(scratch: Path) -> Path:
    """Cleared of whatever a failed try left there."""
    folder = scratch / "files"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder
