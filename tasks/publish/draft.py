"""A plan's finished files, before and after they are put in place."""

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
