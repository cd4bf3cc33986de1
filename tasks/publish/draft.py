"""A plan's finished files, before and after they are put in place."""

import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from tasks.publish.files.csv_file import Schema
from tasks.runtime.bundle import Bundle


@dataclass(frozen=True)
class Draft:
    folder: Path
    """Holds the files, and nothing else."""
    records: Bundle
    """Tables to keep in the store, each as `<plan>_<name>`."""
    brief: tuple[tuple[str, ...], ...]
    """A few rows that sum the plan up, after a row of headers."""
    schemas: Mapping[str, Schema] = field(default_factory=dict, repr=False)
    """Of the CSV files by name, which cannot say themselves that 007 is text."""
    headline: str = ""
    """The decision in a sentence."""
    notes: tuple[str, ...] = ()
    """What publishing it replaced and delivered."""
    changes: tuple[tuple[str, ...], ...] = ()
    """The first differences from the plan that it replaces, after a row of headers."""
    undelivered: str = ""
    """Why the order awaits confirmation, if it does."""
    workings: tuple[Bundle, ...] = field(default=(), repr=False)
    """What the plan needs to be planned again around an edit, if it can be."""


def empty_draft_folder(scratch: Path) -> Path:
    """Cleared of whatever a failed try left there."""
    folder = scratch / "files"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder
