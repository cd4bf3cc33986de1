"""What validation hands to the store."""

from dataclasses import dataclass
from datetime import date

import polars as pl


@dataclass(frozen=True)
class Arrival:
    """The checked rows of one file or sheet: one per key, with every column of the table."""

    file: str
    source: str
    table: str
    sha256: str
    reading: str
    rows: pl.DataFrame
    """Its texts are categorical, to save room."""
    columns: list[str]
    snapshot_dates: list[date]
    named_date: date | None
    modified: float
    complete_from: date | None = None
    """For a database's answer, the date from which it has every row."""
