"""Settle, from a sheet's first rows, which of its columns give each of ours, and by what rules."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from schemas.errors import name_some
from schemas.file_settings import FileSettings, Join
from schemas.table import Table
from tasks.ingest.grid import Grid, Notes, shown
from tasks.ingest.layout.headers import Header, find_header, first_cells, match_header
from tasks.ingest.meaning.join import JoinedFile
from tasks.ingest.meaning.names import squash
from tasks.ingest.meaning.rules import Rules, first_row_columns
from tasks.ingest.meaning.sql import quoted
from tasks.ingest.meaning.vocabulary import is_just, says

_BRACKETED = r"^\[([^\]]+)\] "
_TAKEN_OFF_STOCK = ("reserved", "blocked")


@dataclass(frozen=True)
class ColumnMapping:
    grid: Grid
    """With the columns of the joined file, if there is one."""
    header: Header
    settings: FileSettings
    """The user's and the profile's, with those that the layout makes plain."""
    rules: Rules
    joined: JoinedFile | None


def map_columns(
    grid: Grid,
    table: Table,
    settings: FileSettings,
    read_joined: Callable[[Join], JoinedFile],
    notes: Notes,
) -> ColumnMapping:
    named = [o.header for formula in Rules.of(settings, table).formulas for o in formula.operands]
    header = find_header(grid.head, table, settings, [*named, *settings.fill_down])
    joined = read_joined(settings.join) if settings.join else None
    if joined:
        grid, wider = joined.beside(grid, header, settings)
        header = _completed(header, wider.cells, table, settings)
    header = _without_flag_as_units(grid, header, table, settings)
    for infer in (_date_from_parts, _code_in_brackets, _continued_documents):
        settings = infer(grid, header, table, settings, notes) or settings
    rules = Rules.of(settings, table)
    header = _with_computed(header, rules)
    unread = ["date"] if table.kind == "snapshot" and settings.date_column == "ignore" else []
    units = header.cells[header.columns["units"]] if "units" in header.columns else ""
    if table.name == "stock" and says(units, "available") and "units" not in rules.compute:
        unread += (name for name in _TAKEN_OFF_STOCK if name not in settings.columns)
    return ColumnMapping(grid, header.without(*unread), settings, rules, joined)


def _completed(own: Header, cells: list[str], table: Table, settings: FileSettings) -> Header:
    """The joined file gives only the columns that the file itself lacks, or the settings name."""
    added = [""] * len(own.cells) + cells[len(own.cells) :]
    theirs = match_header(own.row, added, table, settings)
    chosen = [
        name
        for name, at in theirs.columns.items()
        if squash(cells[at]) == squash(settings.columns.get(name, ""))
    ]
    own = own.without(*chosen)
    theirs = theirs.without(*own.columns, *own.rivals)
    return Header(own.row, cells, own.columns | theirs.columns, own.rivals | theirs.rivals)


def _without_flag_as_units(
    grid: Grid, header: Header, table: Table, settings: FileSettings
) -> Header:
    """Where "In stock" says yes or no, a weaker name such as "Available" has the quantity."""
    places = header.rivals.get("units") or [at for n, at in header.columns.items() if n == "units"]
    flags = []
    for at in places:
        cells = set(first_cells(grid, header, at))
        may_be_flag = says(header.cells[at], "in_stock") or not any(map(str.isdigit, cells))
        if cells and may_be_flag and all(is_just(cell, "yes", "no") for cell in cells):
            flags.append(header.cells[at])
    if not flags or "units" in settings.columns:
        return header
    ignoring = settings.model_copy(update={"ignore_columns": (*settings.ignore_columns, *flags)})
    other = match_header(header.row, header.cells, table, ignoring)
    return other if other.has("units") else header


def _with_computed(header: Header, rules: Rules) -> Header:
    """A computed column takes the place of a header that it is made from.

    That header then tells rows of data from titles and totals, and is named in errors.
    """
    columns = dict(header.without(*rules.compute).columns)
    for name, formula in rules.compute.items():
        by_use = sorted(
            formula.operands, key=lambda operand: operand.use in ("text", "flag", "code")
        )
        places = [at for operand in by_use if (at := header.find(operand.header)) is not None]
        if places:
            columns[name] = (
                header.columns[name] if header.columns.get(name) in places else places[0]
            )
    rivals = header.without(*rules.compute).rivals
    return Header(header.row, header.cells, columns, rivals, frozenset(rules.compute))


def _computing(settings: FileSettings, name: str, sql: str) -> FileSettings:
    return settings.model_copy(update={"compute": settings.compute | {name: sql}})


def _date_from_parts(
    grid: Grid, header: Header, table: Table, settings: FileSettings, _: Notes
) -> FileSettings | None:
    """A column of years beside one of weeks, or of months and perhaps of days."""
    if table.kind != "history" or "date" in settings.compute:
        return None
    ignored = set(map(squash, settings.ignore_columns))
    parts = {}
    for at, cell in reversed(list(enumerate(header.cells[:200]))):
        for part in ("year", "month", "week", "day") if squash(cell) not in ignored else ():
            pattern = {"year": r"(19|20)\d\d", "month": r"\d\d?|\D+"}.get(part, r"\D{0,7}\d\d?")
            cells = first_cells(grid, header, at) if says(cell, part) else []
            if sum(bool(re.fullmatch(pattern, each)) for each in cells) * 2 > len(cells):
                parts[part] = at
    is_dated = header.has("date") and header.columns.get("date") not in parts.values()
    if is_dated or "year" not in parts:
        return None
    year, month, week, day = (
        quoted(header.cells[parts[part]]) if part in parts else None
        for part in ("year", "month", "week", "day")
    )
    if month and day:
        return _computing(settings, "date", f"{year} || '-' || {month} || '-' || {day}")
    if week:
        return _computing(settings, "date", rf"{year} || '-W' || regexp_extract({week}, '\d+')")
    return _computing(settings, "date", f"{year} || '-' || {month}") if month else None


def _code_in_brackets(
    grid: Grid, header: Header, table: Table, settings: FileSettings, notes: Notes
) -> FileSettings | None:
    """Some systems name a product as `[CODE] name` in documents, and by its code in lists."""
    at = header.columns.get("sku")
    if at is None or "sku" in settings.compute:
        return None
    cells = first_cells(grid, header, at)
    if sum(bool(re.match(_BRACKETED, cell)) for cell in cells) * 2 <= len(cells):
        return None
    column = quoted(header.cells[at])
    code = f"regexp_extract({column}, '{_BRACKETED}', 1)"
    if not settings.profile:
        notes.warnings.append(
            f"The SKU is read as the code in brackets at the start of {shown(header.cells[at])!r}."
        )
    if table.name not in ("sales", "open_orders", "customer_orders"):
        return _computing(settings, "sku", f"coalesce(nullif({code}, ''), {column})")
    # The lines of a document that have no code are charges and remarks.
    coded = settings.model_copy(update={"where": (*settings.where, f"{column} LIKE '[%] %'")})
    return _computing(coded, "sku", code)


def _continued_documents(
    grid: Grid, header: Header, table: Table, settings: FileSettings, notes: Notes
) -> FileSettings | None:
    """An order's date and other particulars may stand on its first row only."""
    date = header.columns.get("due_date" if "due_date" in table.names else "date")
    if (
        date is None
        or settings.fill_down
        or table.kind == "reference"
        or "sku" not in header.columns
    ):
        return None
    sparse = first_row_columns(grid, header, [date])
    lines = [row + [""] * len(header.cells) for row in grid.head[header.row :]]
    continued = [row for row in lines if row[header.columns["sku"]] and not row[date]]
    own = {header.columns.get(name) for name in ("sku", "units")}
    is_numbered = any(says(header.cells[at], "document_number", "status") for at in sparse)
    if date not in sparse or not continued or own & set(sparse) or len(sparse) < 3 - is_numbered:
        return None
    headers = [
        cell
        for at, cell in enumerate(header.cells[:200])
        if cell and header.cells.count(cell) == 1 and not any(row[at] for row in continued)
        if at in sparse or says(cell, "status", "deletion")
    ]
    notes.warnings.append(
        f"The columns {name_some(map(shown, headers), 5)} are filled on the first row of each "
        "document only, and apply to its other rows too. To end this warning, set fill_down."
    )
    return settings.model_copy(update={"fill_down": tuple(headers)})
