"""Choose the columns to watch, run every check, and act on what they find."""

from collections.abc import Iterator
from dataclasses import replace

from schemas.errors import Problem
from schemas.file_settings import SheetSettings
from schemas.table import Table
from tasks.ingest.extract import Extract
from tasks.ingest.folder import section_title, toml_text
from tasks.ingest.grid import Grid
from tasks.ingest.layout.headers import first_cells
from tasks.ingest.layout.wide_tables import Layout
from tasks.ingest.meaning.names import squash
from tasks.ingest.meaning.rules import Rules
from tasks.ingest.meaning.suspicion import quantities, row_kinds, unread_columns
from tasks.ingest.meaning.suspicion.evidence import Evidence, Suspicion
from tasks.ingest.meaning.vocabulary import says

_MOST_UNNAMED = 8
"""Each watched column is read in full, so only so many are watched for their values alone."""
_FEW_VALUES = 12


def watched_columns(grid: Grid, layout: Layout, table: Table, settings: SheetSettings) -> list[int]:
    """The unread columns whose header matters, and those of a few words, whatever their header."""
    header, ignored = layout.header, set(map(squash, settings.ignore_columns))
    named, wordy = [], []
    for at in header.unused()[:200]:
        cell = header.cells[at]
        if at in layout.spread or squash(cell) in ignored or header.cells.count(cell) > 1:
            continue
        is_party = table.name in ("open_orders", "purchases") and says(cell, "customer", "ship_to")
        if (
            row_kinds.is_marker(cell)
            or is_party
            or unread_columns.topic_of(cell, table.name)
            or (table.kind != "reference" and quantities.is_about_quantities(cell))
        ):
            named.append(at)
        elif (table.kind != "reference" or table.name == "products") and not settings.profile:
            values = set(first_cells(grid, header, at))
            if 0 < len(values) <= _FEW_VALUES and not any(map(str.isdigit, "".join(values))):
                wordy.append(at)
    return sorted(named + wordy[:_MOST_UNNAMED])


def review(evidence: Evidence, extract: Extract) -> tuple[list[Problem], list[str]]:
    """Apply what is plain, and warn of it. Give a refusal of what is not, and its lines of TOML."""
    checks = (
        unread_columns.customers_orders,
        quantities.flag_as_units,
        quantities.partly_received,
        row_kinds.rows_that_may_not_count,
        quantities.negative_sales,
        quantities.mixed_units,
        unread_columns.would_change_the_order,
    )
    stops = []
    for check in checks:
        for found in list(check(evidence)):
            if found.action == "stop":
                stops.append(found)
                continue
            evidence.rows.notes.warnings.append(f"{found.message} {_way_out(found)}".strip())
            if found.action == "apply":
                evidence = _applied(evidence, found)
        if stops and check is unread_columns.customers_orders:
            break
    if not stops:
        return [], []
    lines = list(_settings_to_paste(stops, evidence.rows.own_settings))
    fix = "\n".join(["If so, put this in surtido.toml:", section_title(extract), *lines, ""])
    fix = fix if lines else ""
    if headers := [toml_text(h) for h in dict.fromkeys(s.header for s in stops) if h]:
        fix += f"If it is right as it stands, set ignore_columns = [{', '.join(headers)}] instead."
    elif lines:
        fix += "Then check again."
    return [Problem(" ".join(each.message for each in stops), fix, extract.label)], lines


def _applied(evidence: Evidence, found: Suspicion) -> Evidence:
    """Change the rows, and give evidence that has not cached their old units."""
    rows = evidence.rows
    settings = SheetSettings(where=(found.where,) if found.where else (), compute=found.compute)
    Rules.of(settings, evidence.table).apply(rows, evidence.table)
    rows.notes.applied.append(settings.model_dump_json(exclude_defaults=True))
    compute = rows.settings.compute | found.compute
    rows.settings = rows.settings.model_copy(update={"compute": compute})
    return replace(evidence)


def _way_out(found: Suspicion) -> str:
    if found.header is None:
        return ""
    if found.action == "apply":
        return f"If that is wrong, add {found.header!r} to ignore_columns."
    return f"To end this warning, add {found.header!r} to ignore_columns."


def _settings_to_paste(stops: list[Suspicion], own: SheetSettings) -> Iterator[str]:
    """Each line holds what the user has set as well, so that it can take the old one's place."""
    if filled := [header for each in stops for header in each.fill_down]:
        headers = dict.fromkeys([*own.fill_down, *filled])
        yield f"fill_down = [{', '.join(map(toml_text, headers))}]"
    if conditions := list(dict.fromkeys(each.where for each in stops if each.where)):
        before = [f"({condition})" for condition in own.where]
        yield f"where = {toml_text(' AND '.join([*before, *conditions]))}"
    # One change to a column at a time: the next check finds what is left to do.
    if compute := {name: sql for each in reversed(stops) for name, sql in each.compute.items()}:
        pairs = (f"{name} = {toml_text(sql)}" for name, sql in (own.compute | compute).items())
        yield f"compute = {{ {', '.join(pairs)} }}"
