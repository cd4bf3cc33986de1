"""Guess what unknown columns and files hold, from their first values as well as their headers.

A guess is made only where one column fits. Where several do, they are listed.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import polars as pl

from schemas.table import Column, Table
from tasks.ingest.extract import Extract
from tasks.ingest.grid import TYPED, Grid
from tasks.ingest.layout.headers import Header, first_cells, match_header
from tasks.ingest.meaning.names import squash
from tasks.ingest.meaning.vocabulary import says
from tasks.ingest.values.columns import could_be
from tasks.ingest.values.dates import look_like_dates
from tasks.ingest.values.numbers import read_numbers

_MOST_COLUMNS = 80
_NO_CODE_OF_OURS = ("not_a_product", "customer", "supplier", "quantity", "status", "unit")


@dataclass(frozen=True)
class Sample:
    """The first rows of a file or sheet, and what the reader made of all of it."""

    extract: Extract
    grid: Grid
    header: Header

    def cells(self, at: int) -> list[str]:
        return [cell.removeprefix(TYPED) for cell in first_cells(self.grid, self.header, at)]

    def matched(self, table: Table) -> Header:
        return match_header(self.header.row, self.header.cells, table, self.extract.settings)

    @property
    def places(self) -> list[int]:
        return [at for at, cell in enumerate(self.header.cells[:_MOST_COLUMNS]) if cell]

    def code_columns(self) -> dict[int, set[str]]:
        """The columns that may hold products or locations, each with its values."""
        return {
            at: set(self.cells(at))
            for at in self.places
            if not says(self.header.cells[at], *_NO_CODE_OF_OURS) and _may_be_codes(self.cells(at))
        }


def candidates(
    column: Column, sample: Sample, free: Collection[int], others: Sequence[Sample]
) -> list[int]:
    """The positions, among the free ones, whose values can be of this column."""
    if column.name in ("sku", "location"):
        return _with_shared_codes(column.name, sample, free, others)
    fitting = [
        at
        for at in sample.places
        if at in free and could_be(column, first_cells(sample.grid, sample.header, at))
    ]
    if column.type == "date":
        return fitting
    if column.name != "units":
        return []
    counts = [at for at in fitting if _may_be_counts(sample.header.cells[at], sample.cells(at))]
    return [at for at in counts if says(sample.header.cells[at], "quantity")] or counts


def _with_shared_codes(
    name: str, sample: Sample, free: Collection[int], others: Sequence[Sample]
) -> list[int]:
    """Codes are known from the files that have the column, or else recur in another file."""
    read = (other.extract.rows[name] for other in others if name in other.extract.rows)
    known = {code for codes in read for code in codes.unique().cast(pl.String).drop_nulls()}
    own = {at: codes for at, codes in sample.code_columns().items() if at in free}
    if not known and name == "sku":
        known = {
            code for other in others for codes in other.code_columns().values() for code in codes
        }
        # Small numbers recur by chance, names have spaces, and there are fewer locations than SKUs.
        own = {
            at: codes
            for at, codes in own.items()
            if all(re.fullmatch(r"\S*\d\S*", code) and len(code) > 3 for code in codes & known)
        }
        most = max((len(codes & known) for codes in own.values()), default=0)
        own = {at: codes for at, codes in own.items() if len(codes & known) == most > 1}
    return [
        at for at, codes in own.items() if len(codes & known) * 2 > min(len(codes), len(known)) > 0
    ]


def _may_be_codes(cells: list[str]) -> bool:
    texts = pl.Series(cells, dtype=pl.String)
    are_amounts = texts.str.contains(r"^-?\d+[.,]\d\d?$|\p{Sc}").sum() * 2 > len(cells)
    return bool(cells) and not are_amounts and look_like_dates(texts).sum() * 2 <= len(cells)


def _may_be_counts(header: str, cells: list[str]) -> bool:
    """Mostly whole numbers that are no money, codes, line numbers or yes and no."""
    topics = ("not_a_quantity", "not_a_product", "customer", "supplier", "movement_type")
    if (says(header, *topics) and not says(header, "quantity")) or re.search(r"[$€£¥%?]", header):
        return False
    if says(header, "money"):
        return False
    readings = read_numbers(pl.Series(cells, dtype=pl.String), counted=True)
    numbers = readings.select(pl.coalesce(",", ".")).to_series().drop_nulls().to_list()
    if any(re.search(r"^0\d|[$€£¥%]", cell) for cell in cells):
        return False
    are_whole = sum(number == int(number) for number in numbers if abs(number) < 1e6)
    if len(numbers) < 3:
        return 0 < are_whole == len(numbers)
    counts_up = all(later in (earlier + 1, 1) for earlier, later in pairwise(numbers))
    are_codes = len(set(map(len, cells))) == 1 and min(numbers) >= 1000
    is_flag = set(numbers) <= {0, 1}
    return are_whole >= 0.8 * len(numbers) and not (counts_up or are_codes or is_flag)


def likely_table(
    sample: Sample, tables: Mapping[str, Table], others: Sequence[Sample]
) -> Table | None:
    """For a file whose name does not say. Several tables have a SKU, a date and units."""
    headers = sample.header.cells

    def column(table: str, name: str) -> list[int]:
        header = sample.matched(tables[table])
        wanted = next(column for column in tables[table].columns if column.name == name)
        found = [header.columns[name]] if name in header.columns else header.rivals.get(name)
        return found or candidates(wanted, sample, header.unused(), others)

    if not column("stock", "sku"):
        return _by_most_headers(sample, tables)
    of_customers = any(says(cell, "customer") for cell in (*headers, sample.extract.file))
    of_suppliers = any(says(cell, "supplier") for cell in headers)
    days = {cell for at in column("sales", "date")[:1] for cell in sample.cells(at)}
    if sample.matched(tables["open_orders"]).has("due_date"):
        return tables["customer_orders" if of_customers and not of_suppliers else "open_orders"]
    if other := _by_most_headers(sample, tables):
        return other
    if len(days) > 1:
        is_sold = column("sales", "units") and (of_customers or not of_suppliers)
        return tables["sales"] if is_sold else None
    return tables["stock"] if column("stock", "units") and not of_customers else None


def _by_most_headers(sample: Sample, tables: Mapping[str, Table]) -> Table | None:
    """The one list of terms that has a column for most of the file's headers."""
    found = {}
    for table in tables.values():
        header = sample.matched(table)
        needed = [column.name for column in table.columns if column.required]
        terms = set(header.columns) - {"sku", "date", "location", "units"}
        is_whole = needed and all(map(header.has, needed))
        if (
            table.kind == "reference"
            and is_whole
            and terms
            and len(header.unused()) < len(header.columns)
        ):
            found[table.name] = len(header.columns)
    best = [name for name, number in found.items() if number == max(found.values())]
    has_units = sample.matched(tables["stock"]).has("units")
    if "products" in best and not has_units:
        return tables["products"]
    return tables[best[0]] if len(best) == 1 and best != ["products"] else None


def completing_files(
    sample: Sample, table: Table, column: Column, others: Sequence[Sample]
) -> Iterator[tuple[Sample, str, str]]:
    """Files with a row for each of our keys and a column that we lack, with both headers."""
    ours = {squash(sample.header.cells[at]): at for at in sample.matched(table).unused()}
    for other in others:
        found = other.matched(table).columns.get(column.name)
        if found is None or not could_be(column, first_cells(other.grid, other.header, found)):
            continue
        for at in other.places:
            own, keys = ours.get(squash(other.header.cells[at])), other.cells(at)
            if own is not None and at != found and len(set(keys)) == len(keys):
                wanted = set(sample.cells(own))
                if len(wanted.intersection(keys)) * 2 > len(wanted):
                    yield other, sample.header.cells[own], other.header.cells[found]
