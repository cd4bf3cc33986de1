"""Opens a file by what its bytes say that it is, since names lie."""

import re
from functools import partial
from pathlib import Path

import polars as pl

from schemas.file_settings import FileSettings
from tasks.ingest.formats.delimited import read_delimited
from tasks.ingest.formats.markup import is_markup, markup_sheets
from tasks.ingest.formats.source import open_source
from tasks.ingest.formats.workbook import workbook_sheets
from tasks.ingest.grid import CutShortError, Grid, Notes, Sheet, UnreadableError, as_damage

_HAS_TEXT = pl.any_horizontal(pl.exclude("row").str.contains(r"\w")).alias("text")
_WORKBOOK = re.compile(r"(?i)\.(xls[xmb]?|ods)(\.gz|\.zip)?$")
_FLAT = re.compile(r"(?i)(\.(csv|tsv|psv|txt|tab|dat|parquet|pq|gz|zip|\d[^.]*)|^[^.]*)$")


def is_workbook(file: str) -> bool:
    return bool(_WORKBOOK.search(file))


def holds_tables(file: str) -> bool:
    """Whether its extension is that of data, and not of, say, a PDF or a backup."""
    return is_workbook(file) or bool(_FLAT.search(Path(file).name))


def open_sheets(path: Path, settings: FileSettings, headers: set[str]) -> list[Sheet]:
    with as_damage():
        source = open_source(path)
        if source.is_zip or source.start.startswith(b"\xd0\xcf\x11\xe0"):
            return workbook_sheets(source)
        if is_markup(source):
            return markup_sheets(source, settings)
    if not source.size:
        raise CutShortError("The file is empty: it has no bytes.")
    if source.start.startswith(b"PAR1"):
        from tasks.ingest.formats.parquet import read_parquet

        return [Sheet(None, partial(read_parquet, source))]
    return [Sheet(None, partial(read_delimited, source, settings, headers))]


def load_grid(sheet: Sheet, notes: Notes) -> Grid | None:
    """None if the sheet is empty."""
    with as_damage():
        grid = sheet.load(notes)
    if any(map(any, grid.head)):
        return grid
    if grid.width and any(block["text"].any() for block in grid.read(_HAS_TEXT)):
        raise UnreadableError("Its first rows are all blank.", "Delete them.")
    return None
