"""Settings that say how to read the files whose names fit a pattern: `[files."pattern"]`."""

from typing import Literal

from schemas.section import Section


class FileSettings(Section):
    table: str | None = None
    """The table that the file holds."""
    location: str | None = None
    """The location of every row, for a file with no such column."""
    date_column: Literal["auto", "export", "ignore"] = "auto"
    """Whether a snapshot's `date` column is the day of the export, or something to ignore."""
