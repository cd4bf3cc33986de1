"""Recognise a known system's export by its headers, and give the settings that read it.

A profile is a TOML file in `profiles/`, beside this module or in the workspace.
"""

import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationError

from schemas.errors import BadInputError, Problem, TransientError, did_you_mean, name_some
from schemas.file_settings import FileSettings, SheetSettings, Texts
from tasks.ingest.grid import Grid, UnreadableError, shown
from tasks.ingest.layout.headers import Header
from tasks.ingest.meaning.file_rows import FileRows
from tasks.ingest.meaning.names import squash
from tasks.ingest.meaning.sql import parse, quoted

_BUILT_IN = Path(__file__).with_name("profiles")
_HEADER_IN_SQL = re.compile(r'"((?:[^"]|"")+)"')
_HEADER_ROWS_TRIED = 30


class Profile(SheetSettings):
    """The settings of a file, and how to know one. Its SQL puts every header in double quotes.

    A setting that names a header which the file lacks is left out.
    """

    table: str
    about: str
    made_from: Literal["a sample", "memory"] = "a sample"
    requires: Texts = Field(min_length=1)
    """Headers that the export always has. A `*` at the end stands for any more words."""
    signs: Texts = ()
    """Headers that are peculiar to the system. The export has at least one."""
    expect: str | None = None
    """A condition that most of the first rows meet, which tells the export from a lookalike."""
    spellings: dict[str, Texts] = Field(default_factory=dict)
    """Other headers for the same column, as in other versions and languages.

    They are tried in order, after the header itself unless the list gives its place.
    """
    warn_without: dict[str, str] = Field(default_factory=dict)
    """What goes unnoticed if a header was not exported."""
    header_height: int = Field(default=1, ge=1)
    """How many rows the headers take."""


@dataclass(frozen=True)
class Recognised:
    name: str
    profile: Profile
    cells: list[str]
    """The file's headers."""

    def spelt(self, header: str) -> str | None:
        """One of the profile's headers as this file spells it."""
        others = self.profile.spellings.get(header, ())
        for spelling in others if header in others else (header, *others):
            wanted = squash(spelling)
            for cell in self.cells:
                longer = spelling.endswith("*") and squash(cell).startswith(wanted)
                if squash(cell) == wanted or longer:
                    return cell
        return None

    def respelt(self, sql: str) -> str | None:
        """SQL with this file's headers, or None if it lacks one."""
        found = {header: self.spelt(header) for header in _HEADER_IN_SQL.findall(sql)}
        if not all(found.values()):
            return None
        return _HEADER_IN_SQL.sub(lambda header: quoted(found[header[1]] or ""), sql.strip())

    @property
    def warnings(self) -> list[str]:
        return [
            f"It has no column {header!r}, so {effect}. Export that column too."
            for header, effect in self.profile.warn_without.items()
            if not self.spelt(header)
        ]

    def under(self, own: FileSettings) -> FileSettings:
        """The user's settings win, except that both filters hold and all ignored columns stay."""
        profile = self.profile
        columns = {name: self.spelt(header) for name, header in profile.columns.items()}
        compute = {}
        for name, sql in profile.compute.items():
            found = self.respelt(sql)
            # Naming the header that the profile works from does not undo its work.
            named = map(squash, _HEADER_IN_SQL.findall(found or ""))
            if found and (name not in own.columns or squash(own.columns[name]) in named):
                compute[name] = found
        chosen = set(map(squash, own.columns.values()))
        ignored = (self.spelt(header) for header in profile.ignore_columns)
        plain = profile.model_fields_set & set(SheetSettings.model_fields) - own.model_fields_set
        merged: dict[str, Any] = {name: getattr(profile, name) for name in plain} | {
            "profile": self.name,
            "columns": {name: cell for name, cell in columns.items() if cell} | own.columns,
            "compute": compute | own.compute,
            "where": (*filter(None, map(self.respelt, profile.where)), *own.where),
            "fill_down": (*filter(None, map(self.spelt, profile.fill_down)), *own.fill_down),
            "ignore_columns": (
                *(cell for cell in ignored if cell and squash(cell) not in chosen),
                *own.ignore_columns,
            ),
        }
        return own.model_copy(update=merged)


def profile_files(extracts: Path) -> list[Path]:
    """Ours, then those of the workspace, which replace ours of the same name."""
    folders = (_BUILT_IN, extracts.parent / "profiles")
    return [path for folder in folders for path in sorted(folder.glob("*.toml"))]


def load_profiles(extracts: Path) -> dict[str, Profile]:
    try:
        return {path.stem: _parse(path.name, path.read_bytes()) for path in profile_files(extracts)}
    except OSError as error:
        raise TransientError(f"A profile is locked or being moved: {error}.") from None


@lru_cache(maxsize=200)
def _parse(file: str, content: bytes) -> Profile:
    try:
        return Profile.model_validate(tomllib.loads(content.decode("utf-8-sig")))
    except ValidationError as error:
        faults = [f"{'.'.join(map(str, each['loc']))}: {each['msg']}." for each in error.errors()]
    except ValueError as error:
        faults = [f"It is not TOML: {error}."]
    raise BadInputError(Problem(fault, "Correct it.", f"profiles/{file}") for fault in faults)


def unknown_profile(name: str | None, profiles: Mapping[str, Profile]) -> str | None:
    """Advice, if the settings name a profile that does not exist."""
    if name is None or name == "none" or name in profiles:
        return None
    return did_you_mean(name, profiles) or f"Use one of {name_some(profiles, 30)}, or none."


def recognise(
    grid: Grid, table: str | None, settings: FileSettings, profiles: Mapping[str, Profile]
) -> Recognised | None:
    """The profile that the settings name, or else the one with most headers in the file."""
    if settings.profile == "none":
        return None
    if settings.profile:
        return _named(grid, settings.profile, profiles[settings.profile])
    fitting = [
        found
        for name, profile in profiles.items()
        if table in (None, profile.table)
        for header, found in _with_required_headers(grid, name, profile)
        if (not profile.signs or any(map(found.spelt, profile.signs)))
        and _is_as_expected(grid, header, found, settings)
    ]
    return max(fitting, key=_headers_found, default=None)


def _headers_found(found: Recognised) -> int:
    return sum(bool(found.spelt(each)) for each in (*found.profile.requires, *found.profile.signs))


def _named(grid: Grid, name: str, profile: Profile) -> Recognised:
    for _, found in _with_required_headers(grid, name, profile):
        return found
    everything = Recognised(name, profile, _filled(grid.head[:_HEADER_ROWS_TRIED]))
    missing = [header for header in profile.requires if not everything.spelt(header)]
    raise UnreadableError(
        f"The profile {name} needs the headers {name_some(map(shown, missing or profile.requires))}"
        ", and the file lacks them.",
        "Export those columns, or remove the setting profile.",
    )


def _with_required_headers(
    grid: Grid, name: str, profile: Profile
) -> Iterator[tuple[Header, Recognised]]:
    first = profile.requires[0]
    spellings = {squash(each) for each in (first, *profile.spellings.get(first, ()))}
    for at, row in enumerate(grid.head[:_HEADER_ROWS_TRIED]):
        if not spellings.isdisjoint(map(squash, row[:300])):
            found = Recognised(name, profile, _filled(grid.head[at : at + profile.header_height]))
            if all(map(found.spelt, profile.requires)):
                yield Header(at + 1, row, {}, {}), found
                return


def _filled(rows: Iterable[list[str]]) -> list[str]:
    return [cell for row in rows for cell in row if cell]


def _is_as_expected(grid: Grid, header: Header, found: Recognised, settings: FileSettings) -> bool:
    sql = found.respelt(found.profile.expect or "")
    if not sql:
        return True
    rows = FileRows.of_head(grid, header, settings)
    try:
        results, case_of_row = rows.evaluate(parse("expect", sql, "flag"), "")
    except UnreadableError:
        return False
    return bool(results["value"].gather(case_of_row).sum() * 4 >= len(case_of_row) * 3)
