"""Propose settings for the exports whose names or headers are not ours."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from schemas.errors import TransientError, name_some
from schemas.settings import Settings
from schemas.table import Column, Table
from tasks.ingest.extract import Extract
from tasks.ingest.folder import list_files, section_title, toml_text
from tasks.ingest.formats.detect import holds_tables, load_grid, open_sheets
from tasks.ingest.grid import Notes, UnreadableError, shown
from tasks.ingest.layout.headers import Header, find_header, known_headers
from tasks.ingest.layout.wide_tables import find_layout
from tasks.ingest.meaning.guesses import Sample, candidates, completing_files, likely_table
from tasks.ingest.meaning.names import table_named, words_of
from tasks.ingest.meaning.sql import quoted
from tasks.ingest.meaning.vocabulary import says
from tasks.ingest.read import Surroundings, read_file

_EITHER = re.compile(r'(\w+ = "[^"]+") \(for the first\) or (\w+ = "[^"]+")')
_MOST_COMPARED = 20
"""How many other files are searched for shared codes."""
_OPENING = "# Proposed from the files in extracts/. Remove the # before each guess that is right."


def propose_mapping(
    extracts: Path,
    tables: Mapping[str, Table],
    files: Iterable[str],
    settings: Settings | None = None,
) -> str:
    """TOML to append to `surtido.toml`, or "". A line that is only a guess is commented out."""
    asked = sorted(filter(holds_tables, files))
    if not asked:
        return ""
    rest = (file for file in filter(holds_tables, list_files(extracts)) if file not in asked)
    smallest = sorted(rest, key=lambda file: (extracts / file).stat().st_size)[:_MOST_COMPARED]
    samples = list(_samples(extracts, [*asked, *smallest], settings or Settings(), tables))
    # One of each kind is enough to compare with, where there is a file for every day.
    kinds = list({tuple(sample.header.cells): sample for sample in samples}.values())
    sections: dict[str, list[str]] = {}
    for sample in samples:
        title = section_title(sample.extract)
        if sample.extract.file in asked and not sections.get(title):
            others = [other for other in kinds if other.header.cells != sample.header.cells]
            sections[title] = _lines_for(sample, others[:_MOST_COMPARED], tables)
    joins = "".join(line for lines in sections.values() for line in lines if "join = " in line)
    joined = {section_title(s.extract) for s in samples if toml_text(s.extract.file) in joins}
    blocks = [
        "\n".join([title, *lines])
        for title, lines in sections.items()
        if lines and title not in joined
    ]
    return "\n\n".join([_OPENING, *blocks]) + "\n" if blocks else ""


def _samples(
    extracts: Path, files: list[str], settings: Settings, tables: Mapping[str, Table]
) -> Iterator[Sample]:
    around, known = Surroundings.of(extracts, settings, tables), known_headers(tables.values())
    for file in files:
        try:
            for extract in read_file(extracts, file, settings, tables, tables, around):
                sheets = open_sheets(extracts / file, extract.settings, known)
                sheet = next(sheet for sheet in sheets if sheet.name == extract.sheet)
                if grid := load_grid(sheet, Notes()):
                    table = tables[extract.table or "stock"]
                    yield Sample(extract, grid, find_header(grid.head, table, extract.settings))
        except (UnreadableError, TransientError):
            continue  # `check` says what is wrong with it.


def _lines_for(sample: Sample, others: Sequence[Sample], tables: Mapping[str, Table]) -> list[str]:
    extract = sample.extract
    lines = [_commented(line) for line in extract.advice if "your header" not in line]
    table = tables.get(extract.table or "")
    read = _believed_columns(sample, others)
    if table and not _missing(table, read):
        return lines or list(_for_blanks(extract))
    is_refused = any(problem.column is None for problem in extract.problems)
    if is_refused or (extract.warnings and table is None):
        return lines  # It has been said already what this file needs.
    headers = (toml_text(shown(cell)) for cell in sample.header.cells if cell)
    lines.insert(0, f"# Its headers: {name_some(headers, 12)}")
    named = table or _named_anywhere(extract.label, tables)
    likely = named or likely_table(sample, tables, others)
    if likely is None:
        return [*lines, f'# table = ""  # one of {", ".join(tables)}', "# ignore = true"]
    header = sample.matched(likely)
    layout = find_layout(
        sample.grid, header, likely, extract.settings, known_headers(tables.values()), Notes()
    )
    found = [*header.columns, *header.rivals]
    if layout.across == "date" or _are_known_locations(layout.spread.values(), others):
        found += [layout.across or "", layout.quantity]
    missing = _missing(likely, read if table else found)
    if table is None:
        lines.append(f'{"" if named and not missing else "# "}table = "{likely.name}"')
    return [*lines, *_guessed_columns(sample, header, likely, missing, others)]


def _believed_columns(sample: Sample, others: Sequence[Sample]) -> list[str]:
    """Unknown columns of numbers are read as locations, but they may be a quantity and a price."""
    extract, read = sample.extract, sample.extract.rows.columns
    is_guess = any("read as locations" in warning for warning in extract.warnings)
    if is_guess and not _are_known_locations(extract.rows["location"].unique(), others):
        return [name for name in read if name not in ("location", "units")]
    return read


def _are_known_locations(names: Iterable[str], others: Sequence[Sample]) -> bool:
    located = (each.extract.rows for each in others if "location" in each.extract.rows)
    return not {name for rows in located for name in rows["location"].unique()}.isdisjoint(names)


def _commented(advice: str) -> str:
    either = _EITHER.search(advice)
    return f"# {either[1]}  # or {either[2]}" if either else f"# {advice}"


def _for_blanks(extract: Extract) -> Iterator[str]:
    """Many blanks may mean "as above". A few rows without a SKU may be no products."""
    rows, filled = extract.rows, []
    for name, header in extract.headers.items():
        unread = extract.bad_cells.filter(column=name).height
        blanks = rows[name].null_count() - unread if name in ("sku", "date") and name in rows else 0
        if 0 < blanks < rows.height and rows[name][0] is not None and blanks * 3 > rows.height:
            filled.append(header)
        elif blanks > 0 and name == "sku" and not extract.settings.where:
            condition = toml_text(f"{quoted(header)} IS NOT NULL")
            yield f"# where = {condition}  # if the rows with no SKU are no products"
    if filled:
        yield f"# fill_down = [{', '.join(map(toml_text, filled))}]  # if a blank means 'as above'"


def _named_anywhere(name: str, tables: Mapping[str, Table]) -> Table | None:
    words = words_of(name)
    found = {table_named(" ".join(words[start:]), tables) for start in range(len(words))} - {None}
    if says(name, "customer", "outstanding") and found & {"open_orders", "sales"}:
        return None if says(name, "customer", "sale") else tables[found.pop() or ""]
    return tables[found.pop() or ""] if len(found) == 1 else None


def _missing(table: Table, found: Iterable[str]) -> list[Column]:
    names = set(found)
    either = () if names & set(table.one_of) else table.one_of[:1]
    needed = (column for column in table.columns if column.required or column.name in either)
    return [column for column in needed if names.isdisjoint((column.name, column.or_else))]


def _guessed_columns(
    sample: Sample, header: Header, table: Table, missing: list[Column], others: Sequence[Sample]
) -> Iterator[str]:
    """Codes are settled first, so that a SKU of digits is not taken for a quantity."""
    free, chosen = set(header.unused()), {}
    places = [c for c in table.columns if c.name == "location" and not header.has(c.name)]
    for column in sorted([*missing, *places[: len(missing)]], key=lambda c: c.type != "id"):
        found = candidates(column, sample, free, others)
        cells = [shown(header.cells[at]) for at in found]
        sold = [cell for cell in cells if table.name == "sales" and says(cell, "sale")]
        if column.name == "units" and len(sold) > 1:
            total = toml_text(" + ".join(map(quoted, sold)))
            yield f"# compute = {{ units = {total} }}  # if none of them includes another"
        elif len(found) == 1:
            chosen[column.name] = cells[0]
            free.remove(found[0])
        elif found:
            yield f"# The column {column.name} may be any of: {name_some(map(toml_text, cells), 6)}"
        elif column in missing:
            for other, key, cell in completing_files(sample, table, column, others):
                file = toml_text(other.extract.file)
                yield f"# join = {{ file = {file}, on = {toml_text(key)} }}"
                chosen[column.name] = cell
                break
            else:
                yield from _nothing_fits(column, header)
    if chosen:
        pairs = (
            f"{name} = {toml_text(cell)}"
            for name, cell in (sample.extract.settings.columns | chosen).items()
        )
        yield f"# columns = {{ {', '.join(pairs)} }}"


def _nothing_fits(column: Column, header: Header) -> Iterator[str]:
    if column.name == "due_date" and "date" in header.columns:
        date = header.cells[header.columns["date"]]
        yield f"# If {toml_text(shown(date))} is the due_date or the order_date, say so in columns."
    else:
        yield f"# Nothing shows which column is {column.name}: name its header in columns."
