"""Notice a list of open orders whose unread columns say that some units are no longer to come."""

from collections.abc import Iterator

import polars as pl

from schemas.file_settings import FileSettings
from schemas.synonyms import OUTSTANDING_WORDS, RECEIVED_WORDS, SETTLED_WORDS, STATUS_WORDS
from tasks.ingest.grid import Grid, shown
from tasks.ingest.layout.headers import Header
from tasks.ingest.meaning.names import squash, words_of

_ABOVE_ZERO = r"^\W*[\d.,]*[1-9][\d.,]*\s*$"
_SETTLED = rf"(?i)^\s*(?:{'|'.join(SETTLED_WORDS.split())})\s*$"


def settled_warnings(grid: Grid, header: Header, settings: FileSettings) -> Iterator[str]:
    if "units" not in header.columns:
        return
    units = header.cells[header.columns["units"]]
    left_out = set(map(squash, settings.ignore_columns))
    for at in header.unused():
        name = header.cells[at]
        if squash(name) in left_out or at >= grid.width:
            continue
        is_received = _says(name, RECEIVED_WORDS) and not _says(units, OUTSTANDING_WORDS)
        if is_received and (row := _first_row(grid, header, at, _ABOVE_ZERO)):
            yield (
                f"Row {row} has units under {shown(name)!r}, but all of {shown(units)!r} counts as"
                " still to come. Export the units outstanding or, if these are, add"
                f" {shown(name)!r} to ignore_columns."
            )
        if _says(name, STATUS_WORDS) and (row := _first_row(grid, header, at, _SETTLED)):
            yield (
                f"The column {shown(name)!r} says that row {row} is no longer open, but every row"
                " counts as still to come. Export only the open orders."
            )


def _says(header: str, words: str) -> bool:
    return not set(words.split()).isdisjoint(words_of(header))


def _first_row(grid: Grid, header: Header, at: int, pattern: str) -> int | None:
    for block in grid.read(pl.col(str(at)).str.contains(pattern).alias("fits")):
        if rows := block.filter("fits", pl.col("row") > header.row)["row"].head(1).to_list():
            return int(rows[0])
    return None
