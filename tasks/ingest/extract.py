"""What the reader makes of a file, or of one sheet of a workbook."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from schemas.errors import Problem
from schemas.file_settings import FileSettings


@dataclass(frozen=True)
class Extract:
    file: str
    """The path below `extracts/`, with forward slashes."""
    sheet: str | None
    table: str | None
    """None if it belongs to no table; it then has no rows."""
    rows: pl.DataFrame
    """`row`, as the user's editor numbers it, and those of the table's columns that the file has,
    typed. A blank cell is null, and so is one in `bad_cells`."""
    bad_cells: pl.DataFrame
    """Cells that could not be read: row, column, value, message and fix."""
    settings: FileSettings
    """The settings of every pattern that fits it, merged."""
    header_row: int = 1
    problems: tuple[Problem, ...] = ()
    """Faults of the whole file or, with `column` set, of one whole column, which is then null."""
    warnings: tuple[str, ...] = ()
    named_date: date | None = None
    """The day in the sheet's or the file's name."""
    understood: tuple[tuple[str, str], ...] = ()
    """How it was read, for `surtido check`: such as ("encoding", "cp1252")."""

    @property
    def label(self) -> str:
        return self.file if self.sheet is None else f"{self.file} [{self.sheet}]"
