"""From a file to its extracts: which sheets are read, and as which tables."""

import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path, PurePosixPath

import polars as pl

from schemas.errors import Problem, TransientError, name_some
from schemas.file_settings import FileSettings
from schemas.settings import Settings
from schemas.table import Table
from tasks.ingest.extract import Extract
from tasks.ingest.folder import settings_for, sheet_settings
from tasks.ingest.formats.detect import holds_tables, is_workbook, open_sheets
from tasks.ingest.grid import CutShortError, Grid, Notes, Sheet, UnreadableError, as_damage
from tasks.ingest.layout.headers import find_header, known_headers
from tasks.ingest.meaning.names import squash, table_named
from tasks.ingest.sheet import read_grid

_HAS_TEXT = pl.any_horizontal(pl.exclude("row").str.contains(r"\w")).alias("text")
_QUIET_SECONDS = 1.0
"""How long a damaged file must have rested before its writer is taken to be done."""


def read_file(
    extracts: Path,
    file: str,
    settings: Settings,
    tables: Mapping[str, Table],
    wanted: Collection[str],
) -> list[Extract]:
    """One extract for the file, or for each of its sheets, except those of unwanted tables.

    Bad content is reported in the extracts. `TransientError` means that the file is in use.
    """
    own = settings_for(file, settings)
    if own.ignore:
        return []
    blank = Extract(file, None, own.table or table_of_file(file, tables), settings=own)
    if problems := _settings_problems(file, own, tables):
        return [replace(blank, problems=problems)]
    if not (own.table or holds_tables(file)):
        return [replace(blank, table=None)]
    if not is_workbook(file) and blank.table not in wanted:
        return [] if blank.table else [blank]
    path = extracts / file
    before = _state(path)
    found = _File(path, blank, tables, wanted, before).read()
    if _state(path) != before:
        raise TransientError(f"{file} is still being written.")
    return found


def table_of_file(file: str, tables: Mapping[str, Table]) -> str | None:
    """By its own name, or else by that of a folder named just as a table."""
    path = PurePosixPath(file)
    folders = {squash(name): name for name in tables}
    in_folder = (folders.get(squash(part)) for part in reversed(path.parent.parts))
    return table_named(path.name, tables) or next(filter(None, in_folder), None)


def load_grid(sheet: Sheet, notes: Notes) -> Grid | None:
    """None if the sheet is empty."""
    with as_damage():
        grid = sheet.load(notes)
    if any(map(any, grid.head)):
        return grid
    if grid.width and any(block["text"].any() for block in grid.read(_HAS_TEXT)):
        raise UnreadableError("Its first rows are all blank.", "Delete them.")
    return None


def _state(path: Path) -> tuple[int, float]:
    try:
        status = path.stat()
    except OSError:
        raise TransientError(f"{path.name} is being moved or replaced.") from None
    return status.st_size, status.st_mtime


def _settings_problems(
    file: str, own: FileSettings, tables: Mapping[str, Table]
) -> tuple[Problem, ...]:
    columns = sorted({name for table in tables.values() for name in table.names})
    named = [("table", part.table, list(tables)) for part in (own, *own.sheets.values())]
    named += [("column", c, columns) for part in (own, *own.sheets.values()) for c in part.columns]
    return tuple(
        Problem(
            f"The settings for {file} name the {kind} {name!r}, which does not exist.",
            f"Use one of ours: {name_some(get_close_matches(name, known) or known, 20)}.",
            "surtido.toml",
        )
        for kind, name, known in named
        if name and name not in known
    )


@dataclass(frozen=True)
class _File:
    path: Path
    blank: Extract
    tables: Mapping[str, Table]
    wanted: Collection[str]
    state: tuple[int, float]

    def read(self) -> list[Extract]:
        blank = self.blank
        known = known_headers(self.tables.values())
        chosen = known | set(map(squash, blank.settings.columns.values()))
        try:
            sheets = open_sheets(self.path, blank.settings, chosen)
        except UnreadableError as error:
            unwanted = blank.table and blank.table not in self.wanted
            return [] if unwanted else [self._refuse(blank, error)]
        several = sum(not sheet.hidden for sheet in sheets) > 1
        found = []
        for sheet in sheets:
            extract = self._assign(sheet, several)
            if extract.settings.ignore or (extract.table and extract.table not in self.wanted):
                continue
            try:
                found.append(self._read_sheet(sheet, extract, known))
            except UnreadableError as error:
                found.append(self._refuse(extract, error))
        return self._without_side_sheets([extract for extract in found if extract])

    def _assign(self, sheet: Sheet, several: bool) -> Extract:
        settings = sheet_settings(self.blank.settings, sheet.name)
        by_sheet = table_named(sheet.name or "", self.tables)
        if sheet.hidden:
            table = settings.table if settings.table != self.blank.settings.table else by_sheet
        elif several:
            table = settings.table or by_sheet or self.blank.table
        else:
            table = settings.table or self.blank.table or by_sheet
        return replace(self.blank, sheet=sheet.name, table=table, settings=settings)

    def _read_sheet(self, sheet: Sheet, blank: Extract, known: set[str]) -> Extract | None:
        notes = Notes()
        if blank.table is None:
            try:
                is_empty = sheet.name is not None and load_grid(sheet, notes) is None
            except UnreadableError:
                is_empty = False
            return None if is_empty else blank
        grid = load_grid(sheet, notes)
        if grid is None:
            if sheet.name is None:
                raise CutShortError("The file is empty: it has not even a header.")
            return None
        table = self.tables[blank.table]
        header = find_header(grid.head, table, blank.settings)
        names = squash(f"{blank.file} {blank.sheet or ''}")
        by_synonym = not blank.settings.table and squash(table.name) not in names
        if by_synonym and not header.columns and not header.rivals:
            return replace(blank, table=None)
        return read_grid(blank, grid, header, table, known, notes)

    def _without_side_sheets(self, found: list[Extract]) -> list[Extract]:
        """Beside the data, a workbook has notes and charts. They do not hold its table."""
        held = {extract.table for extract in found if extract.rows.width > 2}
        return [
            Extract(extract.file, extract.sheet, None, settings=extract.settings)
            if extract.table in held and extract.rows.width <= 2 and not extract.problems
            else extract
            for extract in found
        ]

    def _refuse(self, blank: Extract, error: UnreadableError) -> Extract:
        if isinstance(error, CutShortError):
            # If it grows meanwhile, the caller sees that and asks for a retry.
            age = time.time() - self.state[1]
            time.sleep(_QUIET_SECONDS - age if 0 <= age < _QUIET_SECONDS else 0)
        return replace(blank, problems=(Problem(error.message, error.fix, blank.label, error.row),))
