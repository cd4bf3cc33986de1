"""Whether quantities are in one column, or spread over one per date or per location."""

import re
from dataclasses import dataclass, field, replace

import polars as pl

from schemas.errors import name_some
from schemas.file_settings import FileSettings
from schemas.synonyms import MEASURE_WORDS
from schemas.table import Table
from tasks.ingest.grid import Grid, Notes, UnreadableError, shown
from tasks.ingest.layout.headers import Header, first_cells, quantity_columns, spellings
from tasks.ingest.meaning.names import squash, words_of
from tasks.ingest.meaning.vocabulary import has_only, is_just, says
from tasks.ingest.values.dates import MONTHS, look_like_dates
from tasks.ingest.values.numbers import look_like_numbers
from tasks.ingest.values.periods import names_period

_DEPOT_NAMES = ("centro", "outlet", "planta", "plant", "dc")
_PERIOD = rf"(?i)(?:(?:{'|'.join(MONTHS)})\W*\d+|\d{{4}}\W*[wsq-]\d+|(?:w|wk|sem)\W*\d\d)$"


@dataclass(frozen=True)
class Layout:
    header: Header
    across: str | None = None
    """The column whose values are the headers of a wide file: `date` or `location`."""
    quantity: str = ""
    """The column that the cells below those headers fill."""
    spread: dict[int, str] = field(default_factory=dict)
    """By position, the date or location that each such header names."""

    @property
    def positions(self) -> list[int]:
        return sorted([*self.header.columns.values(), *self.spread])


def find_layout(
    grid: Grid, header: Header, table: Table, settings: FileSettings, known: set[str], notes: Notes
) -> Layout:
    quantity = next((name for name in ("units", "pallets") if name in table.names), None)
    layout = Layout(header)
    is_long = settings.layout == "long" or quantity in header.computed
    if quantity and not is_long and header.columns:
        left_out = set(map(squash, settings.ignore_columns))
        free = [at for at in header.unused() if squash(header.cells[at]) not in left_out]
        counted = any(map(header.has, (quantity, *table.one_of)))
        if dates := _date_headers(header, free, table, settings, counted):
            layout = _wide(header, "date", quantity, dates)
        elif settings.location_columns and not (counted and settings.profile):
            if not (places := quantity_columns(header, table, settings)):
                raise UnreadableError(
                    f"No header fits location_columns ({settings.location_columns}).",
                    "Correct it in surtido.toml.",
                    header.row,
                )
            layout = _wide(header.without("location"), "location", quantity, places)
        elif (
            table.located
            and not counted
            and not (bare := _without_depot_as_column(header)).has("location")
        ):
            free = [at for at in bare.unused() if squash(bare.cells[at]) not in left_out]
            free = [at for at in free if not _names_a_figure(header.cells[at], table, known)]
            if places := _location_headers(grid, bare, free, table, settings, notes):
                layout = _wide(bare, "location", quantity, places)
    notes.facts["layout"] = f"one column per {layout.across}" if layout.across else "long"
    return layout


def _without_depot_as_column(header: Header) -> Header:
    """Beside Norte and Sur, "Centro" is a depot and not the column of depots."""
    at = header.columns.get("location")
    if at is None or squash(header.cells[at]) not in _DEPOT_NAMES:
        return header
    return replace(header, columns={n: at for n, at in header.columns.items() if n != "location"})


def _wide(header: Header, across: str, quantity: str, spread: dict[int, str]) -> Layout:
    seen: set[str] = set()
    for label in spread.values():
        if label in seen:
            raise UnreadableError(
                f"Two columns are headed {shown(label)!r}.", "Remove one of them.", header.row
            )
        seen.add(label)
    # Beside a column per date, one called "Units" can only be their total.
    columns = {name: at for name, at in header.columns.items() if name != quantity}
    return Layout(replace(header, columns=columns), across, quantity, spread)


def _date_headers(
    header: Header, free: list[int], table: Table, settings: FileSettings, counted: bool
) -> dict[int, str]:
    if "date" not in table.names or header.has("date") or settings.layout == "column-per-location":
        return {}
    dated = table.kind == "history" or settings.layout == "column-per-date"
    cells = pl.Series([header.cells[at] for at in free], dtype=pl.String)
    fits = look_like_dates(cells, serials=dated).to_list()
    if table.kind == "history" and not any(fits):
        fits = [names_period(cell) for cell in cells]
    places = [at for at, fit in zip(free, fits, strict=True) if fit]
    if not places or (counted and not (dated and len(places) > 1)):
        return {}
    # A mistyped date among the others must be reported, not left out.
    return {
        at: header.cells[at]
        for at in free
        if at in places or re.fullmatch(r"\d[\d/. -]{3,}|\d+[/. -]\w+[/. -]\d+", header.cells[at])
    }


def _without_measure(cell: str, table: Table) -> str:
    """'Stock north' and 'Qty - north' name the depot north."""
    units = next((column for column in table.columns if column.name == "units"), None)
    parts = re.fullmatch(r"([^\W_]+)[\s_:-]+(.+)", cell)
    if units and parts and squash(parts[1]) in spellings(table.name, units):
        return parts[2]
    return cell


def _names_a_figure(cell: str, table: Table, known: set[str]) -> bool:
    words = set(words_of(_without_measure(cell, table)))
    if words & set(MEASURE_WORDS.split()) or re.match(_PERIOD, cell) or cell.lower() in MONTHS:
        return True
    if has_only(cell, "available", "reserved", "blocked", "incoming"):
        return True
    return squash(cell) in known and squash(cell) not in _DEPOT_NAMES


def _location_headers(
    grid: Grid, header: Header, free: list[int], table: Table, settings: FileSettings, notes: Notes
) -> dict[int, str]:
    places = {
        at: _without_measure(header.cells[at], table)
        for at in free
        if _mostly_numbers(first_cells(grid, header, at))
    }
    named = quantity_columns(header, table, settings)
    # Whoever set the layout has seen which columns are read, so then they stay as they are.
    if named and named != places and (settings.layout == "auto" or not places):
        notes.applied.append(f"locations {sorted(named.values())}")
        places = named
    if settings.layout == "column-per-location":
        return places
    if all(is_just(place, "direction") for place in places.values()):
        return {}
    if not named and any(" " in place and says(place, "sale") for place in places.values()):
        return {}  # "Retail sales" and "Warehouse sales" are two kinds of sale.
    if len(places) < 2 or settings.location or settings.layout != "auto":
        return {}
    notes.warnings.append(
        f"The columns {name_some(map(shown, places.values()))} are read as locations. If they"
        ' are, set layout = "column-per-location"; if not, name the column of units.'
    )
    return places


def _mostly_numbers(cells: list[str]) -> bool:
    return look_like_numbers(pl.Series(cells, dtype=pl.String)).sum() * 2 >= len(cells)
