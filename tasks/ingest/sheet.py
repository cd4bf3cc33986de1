"""The steps from one grid of cells to its extract."""

import json
from collections import Counter
from dataclasses import replace
from datetime import date
from pathlib import PurePosixPath

import polars as pl

from schemas.errors import Problem, name_some
from schemas.table import Table
from tasks.ingest.batches import keep_rows
from tasks.ingest.extract import COMPACT, Extract, RowCounts
from tasks.ingest.grid import Grid, Notes, shown
from tasks.ingest.layout.body import load_body, unpivot
from tasks.ingest.layout.headers import Header, header_warnings
from tasks.ingest.layout.printed_report import drop_non_data
from tasks.ingest.layout.totals import confirmed_totals
from tasks.ingest.layout.wide_tables import Layout, find_layout
from tasks.ingest.meaning.settled_orders import settled_warnings
from tasks.ingest.values.columns import TypedRows, type_columns
from tasks.ingest.values.dates import ambiguous_date, dates_in_name, fitting_orders
from tasks.ingest.values.parsing import UnreadableColumn


def read_grid(
    blank: Extract, grid: Grid, header: Header, table: Table, known: set[str], notes: Notes
) -> Extract:
    """Fill in an extract that so far has only its file, sheet, table and settings."""
    settings = blank.settings
    layout = find_layout(grid, header, table, settings, known, notes)
    if table.kind == "snapshot" and settings.date_column == "ignore":
        layout = _without_date(layout)
    in_name = dates_in_name([blank.sheet or "", PurePosixPath(blank.file).name, blank.file])
    typed = _read_rows(blank, grid, layout, table, in_name, notes)
    problems = [
        _column_problem(blank, unreadable, name, row) for name, row, unreadable in typed.unreadable
    ]
    problems += _rivals(blank, layout.header)
    rows = _complete(typed.rows, layout.header, table, settings.location)
    named_date, unreadable = _named_date(in_name, typed.orders)
    if unreadable and table.kind == "snapshot" and "date" not in rows:
        problems.append(
            _column_problem(
                blank, replace(unreadable, message=f"In its name, {unreadable.message}")
            )
        )
    notes.warnings.extend(header_warnings(layout.header, rows.columns, table, settings))
    if table.name == "open_orders":
        notes.warnings.extend(settled_warnings(grid, layout.header, settings))
    headers = {name: shown(header.cells[at]) for name, at in layout.header.columns.items()}
    ignored = [shown(header.cells[at]) for at in layout.header.unused() if at not in layout.spread]
    return replace(
        blank,
        rows=rows,
        bad_cells=pl.concat(typed.bad_cells).sort("row", maintain_order=True),
        header_row=header.row,
        problems=tuple(problems),
        warnings=tuple(f"{blank.label}: {warning}" for warning in dict.fromkeys(notes.warnings)),
        named_date=named_date,
        understood=_understood(notes, headers, ignored, rows),
        counts=_row_counts(notes, header.row, rows),
        headers=headers,
        ignored_headers=tuple(ignored),
    )


def _without_date(layout: Layout) -> Layout:
    header = layout.header
    columns = {name: at for name, at in header.columns.items() if name != "date"}
    rivals = {name: places for name, places in header.rivals.items() if name != "date"}
    return replace(layout, header=replace(header, columns=columns, rivals=rivals))


def _read_rows(
    blank: Extract, grid: Grid, layout: Layout, table: Table, in_name: pl.DataFrame, notes: Notes
) -> TypedRows:
    if not layout.positions:
        return TypedRows(blank.rows, fitting_orders(in_name))
    body = load_body(grid, layout)
    suspects = drop_non_data(grid, body, layout, table, blank.settings, notes)
    if layout.across:
        unpivot(body, layout)
    typed = type_columns(grid, body, layout, table, blank.settings, in_name, notes)
    if totals := confirmed_totals(typed.rows, suspects, notes):
        is_data = ~pl.col("row").is_in(totals)
        typed.rows = keep_rows(typed.rows, is_data)
        typed.bad_cells = [cells.filter(is_data) for cells in typed.bad_cells]
    return typed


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


def _rivals(extract: Extract, header: Header) -> list[Problem]:
    problems = []
    for name, places in header.rivals.items():
        cells = [shown(header.cells[at]) for at in places]
        setting = f"columns = {{ {name} = {json.dumps(cells[0], ensure_ascii=False)} }}"
        message = f"Several headers may be the column {name}: {name_some(map(repr, cells))}."
        if len(set(cells)) == 1:
            message, setting = f"{message} Remove or rename all but one.", ""
        problems.append(
            _column_problem(extract, UnreadableColumn(cells[0], message, setting), name, header.row)
        )
    return problems


def _row_counts(notes: Notes, header_row: int, rows: pl.DataFrame) -> RowCounts:
    day = pl.col("date")
    ends = rows.select(first=day.min(), last=day.max()).row(0) if "date" in rows else ()
    skipped = Counter({"above the header": header_row - 1} | notes.skipped)
    return RowCounts(rows.height, skipped, tuple(filter(None, ends)))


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
