"""Apply `fill_down`, `compute` and `where`, whether a user, a profile or the reader gave them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import polars as pl

from schemas.file_settings import SheetSettings
from schemas.table import ColumnType, Table
from tasks.ingest.grid import TYPED, Grid
from tasks.ingest.layout.body import own_column
from tasks.ingest.layout.headers import Header
from tasks.ingest.meaning.file_rows import FileRows, position_of
from tasks.ingest.meaning.sql import Formula, Use, parse
from tasks.ingest.meaning.vocabulary import says

_USES: dict[ColumnType, Use] = {"number": "number", "date": "date"}
_NEVER_BLANK = ("sku", "date")
"""A blank in these can only mean "as above", wherever a document starts."""


@dataclass(frozen=True)
class Rules:
    """The SQL of some settings, parsed."""

    where: list[Formula]
    compute: dict[str, Formula]

    @classmethod
    def of(cls, settings: SheetSettings, table: Table) -> "Rules":
        types = {column.name: column.type for column in table.columns}
        compute = {
            name: parse(f"compute for {name}", text, _USES.get(types[name], "text"))
            for name, text in settings.compute.items()
            if name in types
        }
        return cls([parse("where", text, "flag") for text in settings.where], compute)

    @property
    def formulas(self) -> list[Formula]:
        return [*self.where, *self.compute.values()]

    def positions(self, header: Header) -> set[int]:
        """Of the headers that they name."""
        return {
            position_of(header, operand.header, formula.setting)
            for formula in self.formulas
            for operand in formula.operands
        }

    def apply(self, rows: FileRows, table: Table) -> None:
        """Compute first, so that what a filter leaves out is counted in our units."""
        body = rows.body
        for name, formula in self.compute.items():
            body.codes = body.codes.with_columns(_computed(rows, formula, name).alias(name))
            rows.notes.facts[f"{name} is"] = formula.text
        blamed = "sku" if "sku" in table.names else table.names[0]
        for formula in self.where:
            found, case_of_row = rows.evaluate(formula, blamed)
            if found["value"].dtype != pl.Boolean:
                raise formula.refusal("is not true or false for each row")
            # A row that fails stays, so that its bad cell is reported.
            counts = found["value"].fill_null(False) | found["failed"]
            body.codes = body.codes.with_columns(counts.gather(case_of_row).alias("(counts)"))
            leave_out(rows, ~pl.col("(counts)"), f"not meeting {formula.text}", even_none=True)
            body.codes = body.codes.drop("(counts)")


def leave_out(rows: FileRows, unwanted: pl.Expr, why: str, *, even_none: bool = False) -> int:
    """Drop rows, and note how many they were and how many units they held."""
    codes = rows.body.codes
    spread = [name for name in codes.columns if name.isdigit()]
    quantities = [rows.numbers(name).abs() for name in codes.columns if name in ("units", *spread)]
    units = pl.sum_horizontal(pl.lit(0.0), *quantities)
    found = codes.lazy().filter(unwanted).select(rows=pl.len(), units=units.sum()).collect()
    number, units_held = found.row(0)
    if number or even_none:
        rows.notes.left_out[why] = Counter(rows=number, units=units_held)
    if number:
        ours = pl.exclude("row", "sku", "location", r"^\W.*$").unique().implode()
        gone = codes.lazy().filter(unwanted).select(ours).collect()
        for name in gone.columns:
            earlier = rows.body.left_out.get(name, codes["row"].clear())
            rows.body.left_out[name] = pl.concat([earlier, gone[name][0].drop_nulls()])
        rows.keep(~unwanted)
    return int(number)


def _computed(rows: FileRows, formula: Formula, name: str) -> pl.Series:
    """The codes of the results, spelt as cells so that they are parsed and checked like any."""
    if formula.is_header:
        at = position_of(rows.header, formula.operands[0].header, formula.setting)
        return rows.body.codes[own_column(at)]
    found, case_of_row = rows.evaluate(formula, name)
    values = found["value"]
    if values.dtype.is_nested():
        raise formula.refusal("gives a list or a record, not one value")
    if values.dtype.is_numeric():
        exact = values if values.dtype.is_integer() else values.cast(pl.Float64).round(9)
        texts = TYPED + exact.cast(pl.String)
    else:
        texts = values.cast(pl.String).str.strip_chars().replace("", None)
    distinct = texts.drop_nulls().unique(maintain_order=True)
    codes = texts.replace_strict(
        distinct, rows.body.add_texts(distinct), default=None, return_dtype=pl.UInt32
    )
    return codes.gather(case_of_row)


def first_row_columns(grid: Grid, header: Header, holding: Iterable[int] = ()) -> list[int]:
    """The columns that, by the first rows, are filled on each document's first row and no other.

    They are the largest set with the same blanks, filled in the first row and wherever one of
    `holding` is.
    """
    width = len(header.cells)
    lines = [(row + [""] * width)[:width] for row in grid.head[header.row :]]
    lines = [row for row in lines if sum(map(bool, row)) > 1 and not says(row[0], "total")]
    needed = {0} | {number for number, row in enumerate(lines) for at in holding if row[at]}
    alike: dict[frozenset[int], list[int]] = {}
    for at in range(min(width, 200)):
        filled = frozenset(number for number, row in enumerate(lines) if row[at])
        if needed <= filled and len(filled) < len(lines):
            alike.setdefault(filled, []).append(at)
    return max(alike.items(), key=lambda item: (len(item[1]), -len(item[0])), default=((), []))[1]


@dataclass(frozen=True)
class Documents:
    """How to tell where each order or invoice starts, in a file with one row for each line."""

    first_row_only: list[int]
    number: int | None
    """The column of the document's number, which some systems repeat on every line."""

    @classmethod
    def of(cls, grid: Grid, header: Header, holding: Iterable[int]) -> "Documents":
        numbers = (at for at, cell in enumerate(header.cells) if says(cell, "document_number"))
        return cls(first_row_columns(grid, header, holding)[:3], next(numbers, None))

    @property
    def positions(self) -> list[int]:
        return [*self.first_row_only, *([] if self.number is None else [self.number])]

    def starts(self) -> pl.Expr:
        signs = [pl.col(own_column(at)).is_not_null() for at in self.first_row_only]
        if self.number is not None:
            number = pl.col(own_column(self.number)).forward_fill()
            signs.append(number.ne_missing(number.shift()))
        return pl.any_horizontal(pl.lit(False), *signs)


def fill_down(
    rows: FileRows, places: list[int], documents: Documents, read_as: Mapping[str, int]
) -> None:
    """Give each line the cells of its document's first row.

    A blank there stays blank: the next order does not inherit a date of cancellation.
    """
    body = rows.body
    cells = {}
    for at in places:
        # A page may end, and the headers come again, in the middle of a document.
        titles = (body.texts == rows.header.cells[at]).arg_true().implode()
        cells[at] = pl.when(~pl.col(own_column(at)).is_in(titles)).then(own_column(at))
    always = {at for name, at in read_as.items() if name in _NEVER_BLANK}
    if not rows.settings.profile and "location" in read_as:
        always.add(read_as["location"])
    filled = (cell.is_not_null() for cell in cells.values())
    starts = pl.any_horizontal(documents.starts(), *filled)
    first_row = pl.when(starts).then(pl.int_range(pl.len(), dtype=pl.UInt32)).forward_fill()
    body.codes = body.codes.with_columns(
        (cell.forward_fill() if at in always else cell.gather(first_row)).alias(own_column(at))
        for at, cell in cells.items()
    )
    rows.notes.facts["filled down"] = ", ".join(map(rows.title, places))
