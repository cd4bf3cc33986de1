"""The steps from one grid of cells to its extract."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import PurePosixPath

import polars as pl

from schemas.errors import Problem, name_some
from schemas.table import Table
from tasks.ingest.extract import COMPACT, Extract, RowCounts
from tasks.ingest.folder import toml_text
from tasks.ingest.grid import Grid, Notes, shown
from tasks.ingest.layout.headers import Header, first_cells, header_warnings
from tasks.ingest.layout.wide_tables import find_layout
from tasks.ingest.meaning.mapping import ColumnMapping
from tasks.ingest.meaning.rows import ReadRows, read_rows
from tasks.ingest.values.columns import TypedRows, could_be
from tasks.ingest.values.dates import ambiguous_date, dates_in_name, fitting_orders
from tasks.ingest.values.parsing import UnreadableColumn


def read_grid(
    blank: Extract, mapping: ColumnMapping, table: Table, known: set[str], notes: Notes
) -> Extract:
    """Fill in an extract that so far has only its file, sheet, table and settings."""
    settings = mapping.settings
    layout = find_layout(mapping.grid, mapping.header, table, settings, known, notes)
    header = layout.header
    in_name = dates_in_name([blank.sheet or "", PurePosixPath(blank.file).name, blank.file])
    if layout.positions:
        found = read_rows(blank, mapping, layout, table, in_name, notes)
    else:
        found = ReadRows(TypedRows(blank.rows, fitting_orders(in_name)))
    typed = found.typed
    rows = _complete(typed.rows, header, table, settings.location)
    unreadable = [*typed.unreadable, *_rivals(mapping.grid, header, table)]
    problems = [_column_problem(blank, each, name, row) for name, row, each in unreadable]
    advice = [*found.advice, *(each.setting for _, _, each in unreadable if each.setting)]
    named_date, ambiguous = _named_date(in_name, typed.orders)
    if ambiguous and table.kind == "snapshot" and "date" not in rows:
        in_its_name = replace(ambiguous, message=f"In its name, {ambiguous.message}")
        problems.append(_column_problem(blank, in_its_name))
        advice.append(ambiguous.setting)
    if not settings.profile:
        for warning in header_warnings(header, rows.columns, table, settings):
            # It says more exactly why the column is not read.
            vaguer = f"{warning.partition(' is not read.')[0]} is not read, though"
            notes.warnings[:] = [*(w for w in notes.warnings if not w.startswith(vaguer)), warning]
    headers = {name: shown(header.cells[at]) for name, at in header.columns.items()}
    unused = (at for at in header.unused() if at not in layout.spread and at not in found.used)
    ignored = [shown(header.cells[at]) for at in unused]
    if settings != blank.settings:
        notes.applied.append(settings.model_dump_json(exclude_defaults=True))
    return replace(
        blank,
        rows=rows,
        bad_cells=pl.concat(typed.bad_cells).sort("row", maintain_order=True),
        header_row=header.row,
        problems=(*problems, *found.refusals),
        warnings=tuple(f"{blank.label}: {warning}" for warning in dict.fromkeys(notes.warnings)),
        named_date=named_date,
        understood=_understood(notes, headers, ignored, rows),
        counts=_row_counts(notes, header.row, rows),
        headers=headers,
        ignored_headers=tuple(ignored),
        applied="\n".join(notes.applied),
        advice=tuple(dict.fromkeys(advice)),
        is_monthly=typed.period == "month",
    )


def _complete(
    rows: pl.DataFrame, header: Header, table: Table, location: str | None
) -> pl.DataFrame:
    """Add the location that the settings give, and as nulls the columns with rival headers."""
    rivals = (column for column in table.columns if column.name in header.rivals)
    rows = rows.with_columns(pl.lit(None, COMPACT[c.type]).alias(c.name) for c in rivals)
    if location and table.located and ("location" not in rows or not rows["location"].count()):
        rows = rows.with_columns(location=pl.lit(location, COMPACT["id"]))
    return rows.select("row", *(name for name in table.names if name in rows))


def _named_date(
    in_name: pl.DataFrame, file_orders: list[str]
) -> tuple[date | None, UnreadableColumn | None]:
    if in_name.is_empty():
        return None, None
    orders = fitting_orders(in_name)
    if len(file_orders) == 1 and in_name[file_orders[0]][0]:
        orders = file_orders
    unreadable = ambiguous_date(in_name, orders)
    return (None, unreadable) if unreadable else (in_name[orders[0]][0], None)


def _section(extract: Extract) -> str:
    return f"[files.{json.dumps(extract.file, ensure_ascii=False)}]"


def _column_problem(
    extract: Extract,
    unreadable: UnreadableColumn,
    column: str | None = None,
    row: int | None = None,
) -> Problem:
    fix = (
        unreadable.setting
        and f"In surtido.toml, under {_section(extract)}, set {unreadable.setting}."
    )
    return Problem(unreadable.message, fix, extract.label, row, column)


def _rivals(
    grid: Grid, header: Header, table: Table
) -> Iterator[tuple[str, int, UnreadableColumn]]:
    """The advice names a header only if its first cells can be of that column."""
    for column in table.columns:
        places = header.rivals.get(column.name, ())
        cells = [shown(header.cells[at]) for at in places]
        message = f"Several headers may be the column {column.name}: {name_some(map(repr, cells))}."
        fitting = (at for at in places if could_be(column, first_cells(grid, header, at)))
        choice = next((shown(header.cells[at]) for at in fitting), "your header")
        setting = f"columns = {{ {column.name} = {toml_text(choice)} }}"
        if len(set(cells)) == 1:
            message, setting = f"{message} Remove or rename all but one.", ""
        if cells:
            yield column.name, header.row, UnreadableColumn(cells[0], message, setting)


def _row_counts(notes: Notes, header_row: int, rows: pl.DataFrame) -> RowCounts:
    day = pl.col("date")
    ends = rows.select(first=day.min(), last=day.max()).row(0) if "date" in rows else ()
    skipped = Counter({"above the header": header_row - 1} | notes.skipped)
    units = (
        round(float(rows["units"].sum()), 6) if "units" in rows and rows["units"].count() else None
    )
    return RowCounts(rows.height, skipped, tuple(filter(None, ends)), units, notes.left_out)


def _understood(
    notes: Notes, headers: dict[str, str], ignored: list[str], rows: pl.DataFrame
) -> tuple[tuple[str, str], ...]:
    used = (
        name if headers.get(name, name) == name else f"{name} ({headers[name]})"
        for name in rows.columns[1:]
    )
    facts = notes.facts | {
        "columns used": ", ".join(used),
        "columns ignored": name_some(ignored, 20),
    }
    return tuple((name, fact) for name, fact in facts.items() if fact)
