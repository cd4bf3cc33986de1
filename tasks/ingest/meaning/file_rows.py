"""A file's rows under its own headers: what `where`, `compute` and `fill_down` work on.

An expression is worked out once for each distinct combination of the cells that it names. A filter
on a status therefore costs three evaluations, whether the file has a hundred rows or five million.
"""

from dataclasses import dataclass, field

import polars as pl

from schemas.errors import did_you_mean, name_some
from schemas.file_settings import FileSettings
from tasks.ingest.batches import in_batches, keep_rows
from tasks.ingest.grid import TYPED, Grid, Notes, UnreadableError, shown
from tasks.ingest.layout.body import Body, own_column
from tasks.ingest.layout.headers import Header
from tasks.ingest.limits import MAX_BAD_CELLS
from tasks.ingest.meaning import sql
from tasks.ingest.meaning.sql import Formula, Use
from tasks.ingest.values import dates
from tasks.ingest.values.numbers import NumberReader, look_like_numbers, read_numbers
from tasks.ingest.values.parsing import (
    DATABASE_NULLS,
    Parsed,
    UnreadableColumn,
    as_written,
    parse_flags,
)

_UNREADABLE = "unreadable"
"""Stands for a bad cell in SQL, where it fails its cast only if the expression comes to need it."""
_BLANK = "blank cell"
"""Stands for a needed blank in the same way, but gives a blank and not an error."""
_KINDS = {"DATE": "a date", "BOOLEAN": "yes or no"}


def position_of(header: Header, name: str, setting: str) -> int:
    """Where the header that a setting names is. It is an error if there is none."""
    at = header.find(name)
    if at is None:
        headers = [shown(cell) for cell in header.cells if cell]
        advice = did_you_mean(name, headers) or f"Its headers are: {name_some(headers, 12)}."
        raise UnreadableError(
            f"The setting {setting} names the header {name!r}, which the file does not have.",
            f"{advice} In SQL, headers go in \"double quotes\" and text in 'single quotes'.",
            header.row,
        )
    if header.cells.count(header.cells[at]) > 1:
        raise UnreadableError(
            f"The setting {setting} names the header {name!r}, which several columns have.",
            "Remove or rename all but one.",
            header.row,
        )
    return at


@dataclass
class FileRows:
    """The body must hold, as `own_column(position)`, each column that is asked about."""

    grid: Grid
    body: Body
    header: Header
    settings: FileSettings
    own_settings: FileSettings
    """The user's alone, without a profile's."""
    notes: Notes
    bad_cells: list[pl.DataFrame] = field(default_factory=list)
    """Of the rows for which an expression could not be worked out."""

    @classmethod
    def of_head(cls, grid: Grid, header: Header, settings: FileSettings) -> "FileRows":
        """Only the first rows, with all their columns, for a quick look."""
        width = len(header.cells)
        rows = [(row + [""] * width)[:width] for row in grid.head[header.row :]]
        rows = [row for row in rows if sum(map(bool, row)) >= min(width, 3)]
        texts = list(dict.fromkeys(cell for row in rows for cell in row if cell))
        code = {text: at for at, text in enumerate(texts)}
        columns = {own_column(at): [code.get(row[at]) for row in rows] for at in range(width)}
        codes = pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.UInt32))
        body = Body(codes.with_row_index("row"), pl.Series(texts, dtype=pl.String))
        return cls(grid, body, header, settings, settings, Notes())

    def title(self, at: int) -> str:
        return shown(self.header.cells[at])

    def texts(self, column: str) -> dict[int, str]:
        """The distinct cells of one of the body's columns, by their code."""
        codes = self.body.distinct(column)
        texts = self.body.texts.gather(codes).to_frame("cell").select(as_written(pl.col("cell")))
        return dict(zip(codes, texts.to_series(), strict=True))

    def numbers(self, column: str) -> pl.Expr:
        """One of the body's columns as numbers, for counting. Bad cells are null."""
        codes = self.body.distinct(column)
        readings = read_numbers(self.body.texts.gather(codes), counted=True)
        parsed = NumberReader({"": readings}, self.settings.decimal_mark, self.grid, Notes())
        found = parsed.parse("")
        values = found.values if isinstance(found, Parsed) else readings["."]
        return self._by_code(column, codes, values)

    def keep(self, wanted: pl.Expr) -> None:
        self.body.codes = keep_rows(self.body.codes, wanted)

    def evaluate(self, formula: Formula, blamed: str) -> tuple[pl.DataFrame, pl.Series]:
        """Give the distinct results (`value`, `failed`), and each row's position among them.

        A row that fails also gets a bad cell, under our column `blamed`.
        """
        places = [position_of(self.header, o.header, formula.setting) for o in formula.operands]
        columns = list(dict.fromkeys(map(own_column, places)))
        cases, case_of_row = self._combinations(columns)
        cells: dict[str, pl.Expr] = {}
        types = []
        for operand, at in zip(formula.operands, places, strict=True):
            codes = cases[own_column(at)].drop_nulls().unique(maintain_order=True)
            values, kind = self._typed(self.body.texts.gather(codes), operand.use, at)
            cell = self._by_code(own_column(at), codes, values)
            cells[f"c{len(cells)}"] = cell.fill_null(_BLANK) if operand.is_needed else cell
            types.append(kind)
        operands = cases.select(**cells) if cells else cases
        found = sql.run(formula, operands, types)
        is_blank = operands.select(pl.any_horizontal(False, *(pl.col(n) == _BLANK for n in cells)))
        failed = (found["failed"] & ~is_blank.to_series().fill_null(False)).arg_true()
        if len(failed):
            why = self._failures(formula, places, types, cases[failed], operands[failed])
            self._note(formula, why.with_columns(case=failed, column=pl.lit(blamed)), case_of_row)
        return found, case_of_row

    def _by_code(self, column: str, codes: pl.Series, values: pl.Series) -> pl.Expr:
        places = pl.int_range(len(codes), dtype=pl.UInt32, eager=True)
        by_code = values.gather(places.clear(len(self.body.texts)).scatter(codes, places))
        return pl.lit(by_code).gather(pl.col(column))

    def _combinations(self, columns: list[str]) -> tuple[pl.DataFrame, pl.Series]:
        if not columns:
            return pl.DataFrame({"none": [0]}), pl.zeros(
                self.body.codes.height, pl.UInt32, eager=True
            )
        batches = list(in_batches(self.body.codes.select(columns)))
        cases = pl.concat(batch.unique() for batch in batches).unique().sort(columns)
        numbered = cases.with_row_index("case")
        found = (
            batch.join(numbered, on=columns, how="left", nulls_equal=True, maintain_order="left")
            for batch in batches
        )
        return cases, pl.concat(batch["case"] for batch in found)

    def _typed(self, texts: pl.Series, use: Use, at: int) -> tuple[pl.Series, str]:
        """Respell cells as SQL writes them, and name their type there."""
        if use in ("addend", "any") and len(texts):
            if dates.look_like_dates(texts.head(200)).sum() * 2 > min(len(texts), 200):
                use = "date"
            elif use == "any" and look_like_numbers(texts).sum() * 2 <= len(texts):
                use = "text"
        if use == "text":
            cells = as_written(pl.col("cell")).replace(DATABASE_NULLS, None)
            return texts.to_frame("cell").select(cells).to_series(), "VARCHAR"
        parsed = self._parse(texts, use)
        if isinstance(parsed, UnreadableColumn):
            fix = parsed.setting and f"In surtido.toml, set {parsed.setting} for this file."
            raise UnreadableError(f"Under {self.title(at)!r}, {parsed.message}", fix)
        values, is_bad = parsed.values, parsed.fault.is_not_null()
        kind = {"date": "DATE", "flag": "BOOLEAN"}.get(use, "DOUBLE")
        if kind == "DOUBLE" and use != "code" and (values == values.floor()).all():
            # DuckDB adds days to a date, and makes dates, only from whole numbers of these types.
            values, kind = values.cast(pl.Int64), "BIGINT"
            kind = "INTEGER" if (values.abs() < 10_000).all() else kind
        bad = "nan" if use == "code" else _UNREADABLE
        return values.cast(pl.String).set(is_bad, bad), kind

    def _parse(self, texts: pl.Series, use: Use) -> Parsed | UnreadableColumn:
        if use == "flag":
            return parse_flags(texts)
        if use != "date":
            readings = read_numbers(texts, counted=not texts.str.ends_with("%").any())
            mark = self.settings.decimal_mark
            return NumberReader({"": readings}, mark, self.grid, self.notes).parse("")
        local = dates.in_zone(texts, self.settings.timezone, self.notes)
        readings = dates.read_dates(local, self.grid.serial_zero)
        if order := self.settings.date_order:
            return dates.parse_dates(readings, [order], self.notes)
        cells = pl.Series([cell for row in self.grid.head for cell in row[:200] if "/" in cell])
        others = dates.read_dates(cells.cast(pl.String).unique())
        return dates.parse_dates(
            readings, dates.fitting_orders(pl.concat([readings, others])), self.notes
        )

    def _failures(
        self,
        formula: Formula,
        places: list[int],
        types: list[str],
        cases: pl.DataFrame,
        operands: pl.DataFrame,
    ) -> pl.DataFrame:
        """For each failed combination: the cell to blame, and what is wrong with it."""

        def blame(at: int, message: str) -> pl.Expr:
            cell = pl.lit(self.body.texts.gather(cases[own_column(at)])).str.strip_prefix(TYPED)
            return pl.struct(value=cell, header=pl.lit(self.title(at)), message=pl.lit(message))

        is_bad = [pl.col(name).eq_missing(_UNREADABLE) for name in operands.columns]
        unexplained = operands.filter(~pl.any_horizontal(is_bad)) if places else operands
        why = sql.why_it_fails(formula, unexplained.head(1), types)
        if not places:
            raise formula.refusal(f"cannot be worked out: {why}")
        causes = [
            pl.when(bad).then(blame(at, f"is not {_KINDS.get(kind, 'a number')}."))
            for bad, at, kind in zip(is_bad, places, types, strict=True)
        ]
        otherwise = blame(places[0], f"is in a row for which the SQL fails: {why}.")
        return operands.select(pl.coalesce(*causes, otherwise).struct.unnest())

    def _note(self, formula: Formula, failures: pl.DataFrame, case_of_row: pl.Series) -> None:
        rows = self.body.codes.select(pl.col("row").cast(pl.Int64), case=case_of_row)
        rows = rows.filter(pl.col("case").is_in(failures["case"].implode()))
        if rows.height > MAX_BAD_CELLS:
            first = failures.row(0, named=True)
            raise formula.refusal(
                f"fails in {rows.height:,} rows: {first['value']!r} {first['message'][:-1]}"
            )
        fix = pl.lit(f"Correct the cell, or the setting {formula.setting}.")
        cells = rows.join(failures, on="case", maintain_order="left")
        self.bad_cells.append(
            cells.select("row", "column", "value", "message", fix=fix, header="header")
        )
