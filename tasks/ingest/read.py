"""From a file to its extracts: which sheets are read, and as which tables."""

import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import partial
from pathlib import Path, PurePosixPath

from schemas.errors import Problem, TransientError, name_some
from schemas.file_settings import FileSettings
from schemas.settings import Settings
from schemas.table import Table
from tasks.ingest.extract import Extract
from tasks.ingest.folder import files_joined_to, list_files, settings_for, sheet_settings
from tasks.ingest.formats.detect import holds_tables, is_workbook, load_grid, open_sheets
from tasks.ingest.grid import CutShortError, Notes, Sheet, UnreadableError
from tasks.ingest.layout.headers import known_headers
from tasks.ingest.meaning.join import read_joined
from tasks.ingest.meaning.mapping import map_columns
from tasks.ingest.meaning.names import squash, table_named
from tasks.ingest.meaning.profile import (
    Profile,
    Recognised,
    load_profiles,
    recognise,
    unknown_profile,
)
from tasks.ingest.sheet import read_grid

_QUIET_SECONDS = 1.0
"""How long a damaged file must have rested before its writer is taken to be done."""


@dataclass(frozen=True)
class Surroundings:
    """What the reading of one file depends on, in the rest of the workspace."""

    profiles: Mapping[str, Profile]
    named_tables: frozenset[str]
    """The tables that some file holds by its name or its settings."""
    joined: Mapping[str, list[str]]
    """For each file with a join, the files that complete it."""

    @classmethod
    def of(cls, extracts: Path, settings: Settings, tables: Mapping[str, Table]) -> "Surroundings":
        profiles, named, joined = load_profiles(extracts), set(), {}
        for file in list_files(extracts):
            own = settings_for(file, settings)
            if not own.ignore and (own.table or holds_tables(file)):
                named |= {part.table for part in own.sheets.values()}
                named.add(_table_of(file, own, tables, profiles))
            if others := files_joined_to(extracts, file, settings):
                joined[file] = others
        return cls(profiles, frozenset(filter(None, named)), joined)

    def is_joined(self, file: str) -> bool:
        return any(file in others for others in self.joined.values())


def read_file(
    extracts: Path,
    file: str,
    settings: Settings,
    tables: Mapping[str, Table],
    wanted: Collection[str],
    surroundings: Surroundings | None = None,
) -> list[Extract]:
    """One extract for the file, or for each of its sheets, except those of unwanted tables.

    Bad content is reported in the extracts. `TransientError` means that the file is in use.
    """
    own = settings_for(file, settings)
    if own.ignore:
        return []
    around = surroundings or Surroundings.of(extracts, settings, tables)
    blank = Extract(file, None, _table_of(file, own, tables, around.profiles), settings=own)
    if problems := _settings_problems(file, own, tables, around.profiles):
        return [replace(blank, problems=problems)]
    if not (own.table or holds_tables(file)):
        return [replace(blank, table=None)]
    if not is_workbook(file) and blank.table and blank.table not in wanted:
        return []
    path = extracts / file
    before = _state(path)
    found = _File(extracts, settings, around, blank, tables, wanted, before).read()
    if around.is_joined(file):
        # It is there to complete another file, unless it is a whole table as well.
        found = [each for each in found if each.table and "sku" in each.rows]
    if _state(path) != before:
        raise TransientError(f"{file} is still being written.")
    return found


def table_of_file(file: str, tables: Mapping[str, Table]) -> str | None:
    """By its own name, or else by that of a folder named just as a table."""
    path = PurePosixPath(file)
    folders = {squash(name): name for name in tables}
    in_folder = (folders.get(squash(part)) for part in reversed(path.parent.parts))
    return table_named(path.name, tables) or next(filter(None, in_folder), None)


def _table_of(
    file: str, own: FileSettings, tables: Mapping[str, Table], profiles: Mapping[str, Profile]
) -> str | None:
    profile = profiles.get(own.profile or "")
    return own.table or (profile.table if profile else table_of_file(file, tables))


def _left_unread(blank: Extract, found: Recognised, why: str) -> Extract:
    warning = (
        f"{blank.label} looks like a {found.name} export, but was not read, since {why}. Under "
        f'[files."{blank.file}"], set table = "{found.profile.table}" or ignore = true.'
    )
    return replace(blank, warnings=(warning,))


def _has_faults(extract: Extract, table: Table) -> bool:
    needed = ({c.name, c.or_else} for c in table.columns if c.required)
    is_incomplete = any(names.isdisjoint(extract.rows.columns) for names in needed)
    return bool(is_incomplete or extract.problems or extract.bad_cells.height)


def _state(path: Path) -> tuple[int, float]:
    try:
        status = path.stat()
    except OSError:
        raise TransientError(f"{path.name} is being moved or replaced.") from None
    return status.st_size, status.st_mtime


def _settings_problems(
    file: str, own: FileSettings, tables: Mapping[str, Table], profiles: Mapping[str, Profile]
) -> tuple[Problem, ...]:
    parts = (own, *own.sheets.values())
    for part in parts:
        if advice := unknown_profile(part.profile, profiles):
            message = (
                f"The settings for {file} name the profile {part.profile!r}, which does not exist."
            )
            return (Problem(message, advice, "surtido.toml"),)
    columns = sorted({name for table in tables.values() for name in table.names})
    named = [("table", part.table, list(tables)) for part in parts]
    named += [("column", c, columns) for part in parts for c in (*part.columns, *part.compute)]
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
    extracts: Path
    settings: Settings
    around: Surroundings
    blank: Extract
    tables: Mapping[str, Table]
    wanted: Collection[str]
    state: tuple[int, float]

    def read(self) -> list[Extract]:
        blank = self.blank
        known = known_headers(self.tables.values())
        chosen = known | set(map(squash, blank.settings.columns.values()))
        try:
            sheets = open_sheets(self.extracts / blank.file, blank.settings, chosen)
        except UnreadableError as error:
            if blank.table is None and not is_workbook(blank.file):
                return [blank]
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
            return self._read_unnamed(sheet, blank, known)
        grid = load_grid(sheet, notes)
        if grid is None:
            if sheet.name is None:
                raise CutShortError("The file is empty: it has not even a header.")
            return None
        table, settings = self.tables[blank.table], blank.settings
        if found := recognise(grid, table.name, settings, self.around.profiles):
            settings = found.under(settings)
            notes.facts["profile"] = f"{found.name} ({found.profile.about})"
            notes.warnings.extend(found.warnings)
        elif settings.profile:
            settings = settings.model_copy(update={"profile": None})
        joining = partial(read_joined, self.extracts, blank.file, settings=self.settings)
        mapping = map_columns(grid, table, settings, joining, notes)
        names = squash(f"{blank.file} {blank.sheet or ''}")
        by_synonym = not blank.settings.table and squash(table.name) not in names
        if by_synonym and not mapping.header.columns and not mapping.header.rivals:
            return replace(blank, table=None)
        return read_grid(blank, mapping, table, known, notes)

    def _read_unnamed(self, sheet: Sheet, blank: Extract, known: set[str]) -> Extract | None:
        """A known system's export needs no name of ours, unless another file holds its table."""
        try:
            grid = load_grid(sheet, Notes())
        except UnreadableError:
            return blank
        if grid is None:
            return blank if sheet.name is None else None
        found = recognise(grid, None, blank.settings, self.around.profiles)
        if found is None or sheet.hidden or self.around.is_joined(blank.file):
            return blank
        table = found.profile.table
        if table in self.around.named_tables and not blank.settings.profile:
            return _left_unread(blank, found, f"another file holds the {table} table")
        if table not in self.wanted:
            return None
        named = replace(blank, table=table)
        try:
            extract = self._read_sheet(sheet, named, known)
        except UnreadableError as error:
            extract = self._refuse(named, error)
        # A plan can do without this table, and did before this export was known.
        is_optional = not self.tables[table].required and not blank.settings.profile
        if extract and is_optional and _has_faults(extract, self.tables[table]):
            return _left_unread(blank, found, f"it has faults as the {table} table")
        return extract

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
