"""Proposes settings for the exports whose names or headers are not ours."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from schemas.errors import TransientError, name_some
from schemas.file_settings import FileSettings
from schemas.settings import Settings
from schemas.table import Column, Table
from tasks.ingest.extract import Extract
from tasks.ingest.formats.detect import holds_tables, load_grid, open_sheets
from tasks.ingest.grid import Grid, Notes, UnreadableError, shown
from tasks.ingest.layout.headers import Header, find_header, known_headers
from tasks.ingest.layout.wide_tables import find_layout
from tasks.ingest.meaning.names import table_named, words_of
from tasks.ingest.read import read_file
from tasks.ingest.values.dates import look_like_dates
from tasks.ingest.values.numbers import look_like_numbers

_ASKED = re.compile(r'(\w+ = "[^"]+") \(for the first\) or (\w+ = "[^"]+")')


@dataclass(frozen=True)
class _Fit:
    table: Table
    header: Header
    missing: list[Column]
    found: int


def propose_mapping(extracts: Path, tables: Mapping[str, Table], files: Iterable[str]) -> str:
    """TOML to append to `surtido.toml`, or "". A line that is only a guess is commented out."""
    sections: dict[str, list[str]] = {}
    for file in filter(holds_tables, sorted(files)):
        try:
            for extract in read_file(extracts, file, Settings.model_validate({}), tables, tables):
                if lines := _lines_for(extracts, extract, tables):
                    sections.setdefault(_title(extract), lines)
        except (UnreadableError, TransientError):
            continue  # `check` says what is wrong with it.
    if not sections:
        return ""
    blocks = ("\n".join([title, *lines]) for title, lines in sections.items())
    opening = (
        "# Proposed from the files in extracts/. Remove the # before each guess that is right."
    )
    return "\n\n".join([opening, *blocks]) + "\n"


def _quote(text: str) -> str:
    return json.dumps("".join(c if c.isprintable() else "?" for c in text), ensure_ascii=False)


def _title(extract: Extract) -> str:
    """Tomorrow's export has another date in its name, so the pattern leaves that open."""
    name = re.sub(r"[\[*?]", lambda sign: f"[{sign[0]}]", extract.file)
    pattern = re.sub(r"\d{1,4}(?:[-_.]\d{1,4}){2,}|\d{4}[-_.]\d\d|\d{6,}(?:[-_]\d+)*", "*", name)
    sheet = "" if extract.sheet is None else f".sheets.{_quote(extract.sheet)}"
    return f"[files.{_quote(pattern if words_of(pattern)[1:] else name)}{sheet}]"


def _lines_for(extracts: Path, extract: Extract, tables: Mapping[str, Table]) -> list[str]:
    lines = list(dict.fromkeys(_settings_asked_for(extract)))
    table = tables.get(extract.table or "")
    if table and not _missing(table, set(extract.rows.columns)):
        return lines
    known = known_headers(tables.values())
    sheets = open_sheets(extracts / extract.file, FileSettings(), known)
    grid = load_grid(next(sheet for sheet in sheets if sheet.name == extract.sheet), Notes())
    if grid is None:
        return lines
    named = table or _named_anywhere(f"{extract.sheet or ''} {extract.file}", tables)
    fits = [_fit(grid, candidate, known) for candidate in ([named] if named else tables.values())]
    best = max(fits, key=lambda fit: (fit.found - len(fit.missing), fit.table.required))
    headers = [_quote(shown(cell)) for cell in best.header.cells if cell]
    lines.insert(0, f"# Its headers: {name_some(headers, 12)}")
    if not named and not best.found:
        return [*lines, f'# table = ""  # one of {", ".join(tables)}', "# ignore = true"]
    if table is None:
        sure = named and not best.missing
        lines.append(f'{"" if sure else "# "}table = "{best.table.name}"')
    if best.missing:
        lines.append(f"# columns = {{ {', '.join(_guess_columns(grid, best))} }}")
    return lines


def _settings_asked_for(extract: Extract) -> Iterator[str]:
    for problem in extract.problems:
        if asked := _ASKED.search(problem.fix):
            yield f"# {asked[1]}  # or {asked[2]}"
        elif chosen := re.search(r"columns = \{.*\}", problem.fix):
            yield f"# {chosen[0]}  # or another header"


def _named_anywhere(name: str, tables: Mapping[str, Table]) -> Table | None:
    words = words_of(name)
    found = {table_named(" ".join(words[start:]), tables) for start in range(len(words))} - {None}
    return tables[found.pop() or ""] if len(found) == 1 else None


def _missing(table: Table, found: set[str]) -> list[Column]:
    either = () if found & set(table.one_of) else table.one_of[:1]
    return [c for c in table.columns if (c.required or c.name in either) and c.name not in found]


def _fit(grid: Grid, table: Table, known: set[str]) -> _Fit:
    header = find_header(grid.head, table, FileSettings())
    layout = find_layout(grid, header, table, FileSettings(), known, Notes())
    found = {*header.columns, *header.rivals}
    found |= {layout.across, layout.quantity} if layout.across else set()
    return _Fit(table, header, _missing(table, found), len(found))


def _guess_columns(grid: Grid, fit: _Fit) -> Iterator[str]:
    """Give each missing column an unused header whose cells are of its type."""
    kinds = {at: _kind_of(grid, fit.header.row, at) for at in fit.header.unused()[:50]}
    for column in fit.missing:
        kind = column.type if column.type in ("date", "number") else "text"
        fitting = [at for at, found in kinds.items() if found == kind]
        # Quantities tend to come after the codes.
        at = (fitting[-1] if kind == "number" else fitting[0]) if fitting else None
        if at is not None:
            del kinds[at]
        yield f"{column.name} = {_quote('' if at is None else fit.header.cells[at])}"


def _kind_of(grid: Grid, header_row: int, at: int) -> str:
    cells = [row[at] for row in grid.head[header_row:] if row[at:] and row[at]]
    words = pl.Series(cells, dtype=pl.String)
    if look_like_dates(words).sum() * 2 > len(words):
        return "date"
    return "number" if look_like_numbers(words).sum() * 2 > len(words) else "text"
