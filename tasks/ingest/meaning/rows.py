"""From a sheet's cells to the typed rows that count."""

from dataclasses import dataclass, field

import polars as pl

from schemas.errors import Problem, count
from schemas.table import Table
from tasks.ingest.batches import keep_rows
from tasks.ingest.extract import Extract
from tasks.ingest.grid import Notes
from tasks.ingest.layout.bands import fill_outline
from tasks.ingest.layout.body import Body, load_body, own_column, unpivot
from tasks.ingest.layout.printed_report import drop_non_data
from tasks.ingest.layout.totals import PossibleTotals, confirmed_totals
from tasks.ingest.layout.wide_tables import Layout
from tasks.ingest.meaning.empty_rows import drop_empty_rows, settle_blank_locations
from tasks.ingest.meaning.file_rows import FileRows, position_of
from tasks.ingest.meaning.mapping import ColumnMapping
from tasks.ingest.meaning.rules import Documents, Rules, fill_down
from tasks.ingest.meaning.suspicion.evidence import Evidence
from tasks.ingest.meaning.suspicion.review import review, watched_columns
from tasks.ingest.meaning.suspicion.row_kinds import is_marker
from tasks.ingest.values.columns import TypedRows, type_columns


@dataclass(frozen=True)
class ReadRows:
    typed: TypedRows
    refusals: list[Problem] = field(default_factory=list)
    advice: list[str] = field(default_factory=list)
    """The lines of TOML that the refusals advise."""
    used: set[int] = field(default_factory=set)
    """The positions of the headers that SQL or a join reads."""


def read_rows(
    extract: Extract,
    mapping: ColumnMapping,
    layout: Layout,
    table: Table,
    in_name: pl.DataFrame,
    notes: Notes,
) -> ReadRows:
    """`in_name` has the readings of the date in the file's name, which may settle its others."""
    grid, header, settings = mapping.grid, layout.header, mapping.settings
    filled = [position_of(header, name, "fill_down") for name in settings.fill_down]
    used = {*mapping.rules.positions(header), *filled}
    used |= {position_of(header, settings.join.on, "join")} if settings.join else set()
    watched = watched_columns(grid, layout, table, settings)
    markers = [at for at in watched if is_marker(header.cells[at])]
    documents = Documents.of(grid, header, filled) if filled or markers else Documents([], None)
    units = [at for name, at in header.columns.items() if name == "units" and watched]
    body = load_body(grid, layout, {*used, *watched, *units, *documents.positions})
    rows = FileRows(grid, body, header, settings, extract.settings, notes)
    if filled:
        fill_down(rows, filled, documents, header.columns)

    totals = drop_non_data(grid, body, layout, table, settings, notes)
    _share_columns(body, layout, filled, used, table, notes)
    if totals.labels:
        _drop_totals(rows, layout, table, totals, in_name)
    if mapping.joined:
        mapping.joined.check_keys(rows)
    _apply(mapping.rules, rows, table)
    settle_blank_locations(rows)
    if layout.across:
        unpivot(body, layout)
    drop_empty_rows(rows, table)
    filtered = Rules.of(extract.settings, table).positions(header)
    evidence = Evidence(rows, table, extract.label, watched, filtered, documents)
    refusals, advice = review(evidence, extract)

    body.codes = body.codes.select(pl.exclude(f"^{own_column(0)[0]}.*$"))
    remaining = (
        (body.codes if rows.bad_cells else body.codes.clear())["row"].cast(pl.Int64).implode()
    )
    typed = type_columns(grid, body, layout, table, settings, in_name, notes)
    typed.bad_cells += (cells.filter(pl.col("row").is_in(remaining)) for cells in rows.bad_cells)
    return ReadRows(typed, refusals, advice, used)


def _share_columns(
    body: Body, layout: Layout, filled: list[int], used: set[int], table: Table, notes: Notes
) -> None:
    """Our columns get what was filled down, and SQL sees what bands and pivot tables filled in."""
    columns = layout.header.columns
    body.codes = body.codes.with_columns(
        pl.coalesce(name, own_column(at)) for name, at in columns.items() if at in filled
    )
    fill_outline(body, table, notes)
    body.codes = body.codes.with_columns(
        pl.coalesce(own_column(at), name)
        for at, name in {at: name for name, at in columns.items()}.items()
        if at in used and name in ("location", "date", "sku")
    )


def _drop_totals(
    rows: FileRows, layout: Layout, table: Table, possible: PossibleTotals, in_name: pl.DataFrame
) -> None:
    """A total is known by its sum, so it is looked for before a filter takes any of its terms."""
    numbers = [column.name for column in table.columns if column.type == "number"]
    figures = (name for name in rows.body.codes.columns if name in numbers or name.isdigit())
    copy = Body(rows.body.codes.select("row", *figures), rows.body.texts)
    if layout.across:
        unpivot(copy, layout)
    typed = type_columns(rows.grid, copy, layout, table, rows.settings, in_name, Notes())
    if found := confirmed_totals(typed.rows, possible, rows.notes):
        rows.body.codes = keep_rows(rows.body.codes, ~pl.col("row").is_in(found))


def _apply(rules: Rules, rows: FileRows, table: Table) -> None:
    before = rows.body.codes.height
    rules.apply(rows, table)
    if before and rows.body.codes.is_empty():
        by = f"profile {rows.settings.profile}" if rows.settings.profile else "setting where"
        rows.notes.warnings.append(f"The {by} leaves out all of its {count(before, 'row')}.")
