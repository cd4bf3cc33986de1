"""Which row is the header, and which column each header stands for."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cache
from itertools import pairwise, zip_longest

from schemas.file_settings import FileSettings
from schemas.synonyms import (
    COLUMN_SYNONYMS,
    LAST_RESORT_SYNONYMS,
    MEASURE_WORDS,
    TABLE_COLUMN_SYNONYMS,
)
from schemas.table import Column, Table
from tasks.ingest.grid import TYPED, Grid, UnreadableError, shown
from tasks.ingest.meaning.names import squash, words_of
from tasks.ingest.meaning.vocabulary import is_just

_NOT_A_COUNT = re.compile(r"[$€£¥%]|\?$")
_FIGURE = re.compile(rf"{TYPED}.*|[-+(]?[\d.,/ -]+\)?")
_REMARK = re.compile(r"\s*[(\[]([^)\]]*)[)\]]\s*$")
_COUNTED_IN = {"units", "cases", "pcs", "unidades", "uds", "un", "bultos", "cajas", "ea"}
_CURRENCIES = {"", "eur", "usd", "gbp", "ars", "mxn", "clp", "cop"}


@dataclass(frozen=True)
class Header:
    row: int
    cells: list[str]
    columns: dict[str, int]
    """The position of each of the table's columns that was found."""
    rivals: dict[str, list[int]]
    """Columns for which several headers fit equally well."""
    computed: frozenset[str] = frozenset()
    """Columns that SQL gives. In `columns`, each has the place of a header that it is made from."""

    def has(self, column: str) -> bool:
        return column in self.columns or column in self.rivals or column in self.computed

    def find(self, name: str) -> int | None:
        """The position of a header, in any case and spacing, or else of the column of that name."""
        for plain in (str, str.casefold, squash):
            wanted = plain(name.strip())
            for at, cell in enumerate(self.cells):
                if wanted and plain(shown(cell) if cell.startswith(TYPED) else cell) == wanted:
                    return at
        return None if name in self.computed else self.columns.get(name)

    def without(self, *names: str) -> "Header":
        columns = {name: at for name, at in self.columns.items() if name not in names}
        rivals = {name: places for name, places in self.rivals.items() if name not in names}
        return replace(self, columns=columns, rivals=rivals)

    def unused(self) -> list[int]:
        taken = {*self.columns.values(), *(at for rivals in self.rivals.values() for at in rivals)}
        return [at for at, cell in enumerate(self.cells) if cell and at not in taken]


def find_header(
    head: list[list[str]], table: Table, settings: FileSettings, in_sql: Iterable[str] = ()
) -> Header:
    """The first of the rows that name most columns, or most of the headers that SQL names."""
    if settings.header_row:
        if settings.header_row > len(head):
            raise UnreadableError(
                f"There is no header in row {settings.header_row}.", "Correct header_row."
            )
        return match_header(settings.header_row, head[settings.header_row - 1], table, settings)
    known = {name for column in table.columns for name in spellings(table.name, column)}
    named = set(map(squash, in_sql)) - known - set(map(squash, settings.columns.values()))
    known |= named | set(map(squash, settings.columns.values()))
    matches = [
        match_header(row, cells, table, settings)
        for row, cells in enumerate(head, 1)
        if any(squash(_REMARK.sub("", cell)) in known for cell in cells[:200] if cell)
        or any(squash(cell) in known for cell in cells[:200] if cell)
    ]
    widths = [sum(map(bool, cells)) for cells in head]
    # One known word below a row that is just as wide is a value, such as the category "Material".
    matches = [
        header
        for header in matches
        if len(header.columns) + len(header.rivals) > 1
        or max(widths[: header.row - 1], default=0) < max(widths[header.row - 1], 2)
    ]
    worded = [
        at
        for at, cells in enumerate(head)
        if widths[at] >= max(0.7 * max(widths), 2) and not any(map(_FIGURE.fullmatch, cells[:200]))
    ]
    # Below a full row of words, one that has a date twice is data.
    matches = [each for each in matches if not (worded and _is_data(each, worded[0] + 1))]
    if not matches:
        row = min(widths.index(max(widths)), *worded[:1], len(head))
        return match_header(row + 1, head[row], table, settings)
    header = max(matches, key=lambda each: _header_score(each, named))
    best = header
    if joined := _with_second_row(header, head):
        best = match_header(header.row + 1, joined, table, settings)
    # "Item" over "code" is one header, even if each row alone names all that is needed.
    wrapped = _is_wrapped(best, head, known)
    if wrapped or _lacking(best, table, settings):
        for row, cells in _stacked_headers(head, header.row, known):
            stacked = match_header(row, cells, table, settings)
            gain = _lacking(best, table, settings) - _lacking(stacked, table, settings)
            if gain > 0 or (gain == 0 and wrapped and row == header.row + 1):
                best, wrapped = stacked, False
    return best


def _is_data(header: Header, below: int) -> bool:
    days = [cell for cell in header.cells[:200] if re.search(r"\d[-/.]\d+[-/.]\d", cell)]
    return header.row > below and 0 < len(set(days)) < len(days) < 5


def _is_wrapped(header: Header, head: list[list[str]], known: set[str]) -> bool:
    below = head[header.row] if header.row < len(head) else []
    pairs = zip(header.cells[:200], below, strict=False)
    return any(squash(a) and squash(b) and squash(f"{a} {b}") in known for a, b in pairs)


def _lacking(header: Header, table: Table, settings: FileSettings) -> int:
    """How many of the columns that a file needs have no header, or several."""
    needed = [c.name for c in table.columns if c.required or c.name in table.one_of[:1]]
    found = {*header.columns, *settings.compute}
    found |= {column.name for column in table.columns if column.or_else in found}
    found |= {"units"} if quantity_columns(header, table, settings) else set()
    return len(set(needed) - found)


def _stacked_headers(
    head: list[list[str]], row: int, known: set[str]
) -> Iterator[tuple[int, list[str]]]:
    """Read two to four rows of words around this one as one header. Give the last row with it."""
    for height in (2, 3, 4):
        for top in range(max(row - height, 0), row):
            rows = head[top : top + height]
            has_figure = any(_FIGURE.fullmatch(cell) for cells in rows for cell in cells)
            if len(rows) < height or has_figure or not any(rows[-1]):
                continue
            columns = list(zip_longest(*rows, fillvalue=""))
            own = [next(filter(None, reversed(cells)), "") for cells in columns]
            labels, span = [], ""
            for cells, last in zip(columns, own, strict=True):
                # A title spans the columns to its right, up to the next title.
                span = cells[-2] or (span if cells[-1] else "")
                both = f"{span} {last}" if span and span != last and cells[-1] else last
                labels.append(both if own.count(last) > 1 or squash(both) in known else last)
            yield top + height, labels


def quantity_columns(header: Header, table: Table, settings: FileSettings) -> dict[int, str]:
    """By position, the locations that headers such as "Stock north" or "North qty" name."""
    units = next((column for column in table.columns if column.name == "units"), None)
    if units is None or not table.located:
        return {}
    free = [at for at in header.unused() if header.cells[at] not in settings.ignore_columns]
    if settings.location_columns:
        pattern = "(.+)".join(map(re.escape, settings.location_columns.split("*")))
        found = {at: re.fullmatch(pattern, header.cells[at], re.IGNORECASE) for at in free}
        return {at: name[1].strip() for at, name in found.items() if name}
    ranks = spellings(table.name, units)
    groups: dict[str, dict[int, str]] = {}
    for at in free[:1000]:
        for measure, place in _splits(header.cells[at]):
            is_figure = not set(words_of(place)).isdisjoint(MEASURE_WORDS.split())
            if squash(measure) in ranks and squash(place) not in ranks and not is_figure:
                groups.setdefault(squash(measure), {})[at] = place
    # The longest name comes first: in "Qty on hand north", the depot is not "on hand north".
    for measure in sorted(groups, key=lambda each: (ranks[each], -len(each))):
        names = set(groups[measure].values())
        # Beside "Stock north", "Stock target north" is another figure of the same depot.
        places = {
            at: place
            for at, place in groups[measure].items()
            if not any(place.endswith(f" {other}") for other in names)
        }
        if len(places) < len(names) and len(places) * 2 > len(names):
            places = groups[measure]
        if len(places) > 1 and not any(
            is_just(place, "channel", "direction") for place in places.values()
        ):
            return places
    return {}


def _splits(cell: str) -> Iterator[tuple[str, str]]:
    """Each way to cut a header in two, in both orders."""
    for gap in re.finditer(r"[\s_:@(\[-]+(?:(?:at|in|en) )?", cell[:80]):
        first, second = cell[: gap.start()], cell[gap.end() :]
        second = second[:-1] if second[-1:] in ")]" and set("([") & set(gap[0]) else second
        if first and second:
            yield from ((first, second), (second, first))


def _with_second_row(header: Header, head: list[list[str]]) -> list[str] | None:
    """A title such as "Stock" may span several columns, whose own headers are in the row below."""
    below = head[header.row] if header.row < len(head) else []
    pairs = list(zip_longest(header.cells, below, fillvalue=""))
    own = [lower for upper, lower in pairs if lower and lower != upper]
    spans = any(
        left and first and second and not right
        for (left, first), (right, second) in pairwise(pairs)
    )
    if not spans or len(own) < 2 or "sku" not in header.columns:
        return None
    upper, lower = pairs[header.columns["sku"]]
    if lower not in ("", upper) or any(re.search(r":|(?i:total)|^\d{1,2}$", c) for c in own[:1]):
        return None
    return [lower or upper for upper, lower in pairs]


def _header_score(header: Header, in_sql: set[str]) -> tuple[int, bool, int]:
    # A line such as "Depot:, north, Date:, 3 May" has labels, not headers.
    found = [*header.columns.values(), *(rivals[0] for rivals in header.rivals.values())]
    named = sum(not header.cells[at].endswith(":") for at in found)
    named += len(in_sql.intersection(map(squash, header.cells[:200]))) if in_sql else 0
    return named, header.has("sku"), sum(map(bool, header.cells)) if named == 1 else 0


@cache
def spellings(table: str, column: Column) -> dict[str, int]:
    """Every header that means this column, with its rank: 0 for its own name."""
    usual = COLUMN_SYNONYMS.get(column.name, "")
    listed = TABLE_COLUMN_SYNONYMS.get((table, column.name), "*").replace("*", usual)
    for key in ((table, column.name), column.name):
        listed += f" > {LAST_RESORT_SYNONYMS.get(key, '')}"
    ranks = [[column.name], column.aliases, *(rank.split(",") for rank in listed.split(">"))]
    return {
        squash(name): rank
        for rank, names in reversed(list(enumerate(ranks)))
        for name in names
        if name.strip()
    }


def first_cells(grid: Grid, header: Header, at: int) -> list[str]:
    """The filled cells of a column in the first rows below the header."""
    return [row[at] for row in grid.head[header.row :] if row[at:] and row[at]]


def known_headers(tables: Iterable[Table]) -> set[str]:
    return {name for t in tables for column in t.columns for name in spellings(t.name, column)}


def match_header(row: int, cells: list[str], table: Table, settings: FileSettings) -> Header:
    left_out = set(map(squash, settings.ignore_columns))
    free = [at for at, cell in enumerate(cells) if cell and squash(cell) not in left_out]
    offers: dict[tuple[float, int], list[int]] = {}
    for order, column in enumerate(table.columns):
        for at in free:
            rank = _rank(cells[at], table, column, settings.columns)
            if rank is not None:
                offers.setdefault((rank, order), []).append(at)
    header, taken = Header(row, cells, {}, {}), set[int]()
    # The weakest names, such as "Product", go to a required column before an optional one.
    for (_, order), places in sorted(offers.items()):
        name, places = table.columns[order].name, [at for at in places if at not in taken]
        if places and not header.has(name):
            taken.update(places)
            if len(places) == 1:
                header.columns[name] = places[0]
            else:
                header.rivals[name] = places
    return header


def _rank(cell: str, table: Table, column: Column, chosen: Mapping[str, str]) -> float | None:
    if column.name in chosen:
        if cell.casefold() == chosen[column.name].strip().casefold():
            return -2
        if squash(cell) and squash(cell) == squash(chosen[column.name]):
            return -1
    counted = column.adds_up or column.name == "units"
    if counted and _NOT_A_COUNT.search(cell):
        return None
    known = spellings(table.name, column)
    rank: float | None = known.get(squash(cell))
    if rank is None and (remark := _REMARK.search(cell)):
        # "Qty (cases)" is a quantity, but "Lead time (weeks)" is not in days.
        harmless = _COUNTED_IN if counted else _COUNTED_IN | _CURRENCIES
        bare = known.get(squash(cell[: remark.start()]))
        if bare is not None and (column.type != "number" or squash(remark[1]) in harmless):
            rank = bare + 0.5
    return rank if rank is None or rank < 1 or column.required else rank + 100


def header_warnings(
    header: Header, filled: list[str], table: Table, settings: FileSettings
) -> list[str]:
    """Say when a header was probably meant for a column that it does not fill."""
    warnings = []
    missing = {squash(name): name for name in table.names if name not in filled}
    spans = (c for c in table.columns if c.name not in filled and c.name.endswith("_days"))
    in_days = {spelling: c.name for c in spans for spelling in spellings(table.name, c)}
    left_out = set(map(squash, settings.ignore_columns))
    for cell in (header.cells[at] for at in header.unused()[:200]):
        close = get_close_matches(squash(cell), missing, n=1, cutoff=0.85)
        if squash(cell) in left_out:
            continue
        if meant := in_days.get(squash(_REMARK.sub("", cell))):
            warnings.append(f"The column {shown(cell)!r} is not read. Give it in days, as {meant}.")
        elif close:
            warnings.append(
                f"The column {shown(cell)!r} is not read. If it means {missing[close[0]]}, rename"
                " it or map it with the columns setting."
            )
    for name, wanted in settings.columns.items():
        found = header.cells[header.columns[name]] if name in header.columns else ""
        if name in header.computed or (name in filled and not found):
            continue  # SQL or bands give it, or the headers of a wide file.
        if name in table.names and squash(found) not in (squash(wanted), squash(name)):
            instead = f", so {shown(found)!r} is read" if found else ""
            warnings.append(f"No header is {wanted!r}, as the settings say for {name}{instead}.")
    return warnings
