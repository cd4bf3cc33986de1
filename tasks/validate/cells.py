"""Check one extract's columns and cells against the table as this plan uses it."""

from collections.abc import Iterator

import polars as pl
from pandera.config import ValidationDepth, config_context
from pandera.errors import SchemaErrorReason, SchemaErrors

from schemas.errors import Problem, name_some
from schemas.table import Table
from tasks.ingest.batches import in_batches, keep_rows
from tasks.ingest.extract import Extract

_MOST_BLANKS = 100_000
_CELL = ["row", "column", "value", "message", "fix"]
_OF_CELLS = (SchemaErrorReason.DATAFRAME_CHECK, SchemaErrorReason.SERIES_CONTAINS_NULLS)


def column_problems(extract: Extract, table: Table) -> list[Problem]:
    """Give the faults of the file as a whole, and of the columns that the plan uses."""
    problems = [each for each in extract.problems if each.column in (None, *table.checked_names)]
    if any(problem.column is None for problem in problems):
        return problems
    present = {*extract.rows.columns, *(problem.column for problem in problems)}
    missing = [c.name for c in table.columns if c.required and c.name not in present]
    spared = [c.name for c in table.columns if c.or_else and c.or_else in present]
    missing = [name for name in missing if name not in spared]
    if table.one_of and present.isdisjoint(table.one_of):
        missing.append(table.one_of[0])
    unused = name_some(map(repr, extract.ignored_headers))
    for name in missing:
        mapping = f'[files."{extract.file}"] columns = {{ {name} = "your header" }}'
        problems.append(
            Problem(
                f"The {table.name} table needs this column, and it is missing"
                + (f" (headers not understood: {unused})." if unused else "."),
                f"Add it, or name it in surtido.toml: {mapping}",
                extract.label,
                extract.header_row,
                name,
            )
        )
    return problems


def mostly_blank(extract: Extract, table: Table, tolerated_share: float) -> list[Problem]:
    """Name the required columns with too many blanks to list, which would take gigabytes."""
    rows = extract.rows
    given = [name for name in table.one_of if name in rows.columns]
    required = [[c.name] for c in table.columns if c.required and not c.or_else]
    problems = []
    for names in (*required, given):
        if not names or names[0] not in rows.columns:
            continue
        is_blank = rows.select(pl.all_horizontal(pl.col(names).is_null())).to_series()
        blanks = int(is_blank.sum()) - int(extract.bad_cells["column"].is_in(names).sum())
        if blanks > max(_MOST_BLANKS, tolerated_share * rows.height):
            first = rows["row"][is_blank.arg_max() or 0]
            message = f"The column is blank in {blanks:,} rows, too many to list."
            problems.append(Problem(message, "Export it again.", extract.label, first, names[0]))
    return problems


def bad_cells(extract: Extract, table: Table) -> pl.DataFrame:
    """List the cells that are unreadable, wrongly blank or not allowed, in the file's order."""
    unread = extract.bad_cells.filter(pl.col("column").is_in(table.checked_names))
    faulty_columns = {problem.column for problem in extract.problems}
    names = [n for n in table.names if n in extract.rows.columns and n not in faulty_columns]
    rows = extract.rows.select("row", *names)
    broken = (cells for batch in in_batches(rows) for cells in _broken_rules(batch, table))
    found = pl.concat([unread.select(_CELL).clear(), *broken, *_blanks(rows, table, unread)])
    header = pl.col("column").replace(dict(extract.headers))
    found = found.join(unread, on=["row", "column"], how="anti", maintain_order="left")
    found = found.with_columns(header=header)
    unread = unread.with_columns(header=pl.coalesce("header", header))
    return (
        pl.concat([unread, found], how="diagonal")
        .unique(maintain_order=True)
        .sort("row", maintain_order=True)
        .select(pl.lit(extract.label).alias("file"), pl.all())
    )


def _cells(rows: pl.DataFrame, column: str, value: pl.Expr, what: str, fix: str) -> pl.DataFrame:
    return rows.select(
        pl.col("row").cast(pl.Int64),
        column=pl.lit(column),
        value=value.cast(pl.String),
        message=pl.lit(what),
        fix=pl.lit(fix),
    )


def _broken_rules(rows: pl.DataFrame, table: Table) -> Iterator[pl.DataFrame]:
    rows = rows.cast({pl.Categorical: pl.String})
    try:
        # Whatever Pandera's environment variables say: they may be set for another program.
        with config_context(True, ValidationDepth.SCHEMA_AND_DATA):
            table.pandera_schema().validate(rows, lazy=True)
    except SchemaErrors as errors:
        if any(error.reason_code not in _OF_CELLS for error in errors.schema_errors):
            raise  # A check that failed to run names no cell, and must not pass for a clean file.
        for (column, rule), cases in errors.failure_cases.group_by(
            "column", "check", maintain_order=True
        ):
            failed = rows[cases["index"].cast(pl.Int64)]
            if rule == "not_nullable":
                yield _cells(failed, column, pl.lit(None), "is blank.", "Fill it in.")
            else:
                value = pl.col(column).cast(pl.String).str.replace(r"^(-?\d+)\.0$", "$1")
                yield _cells(failed, column, value, "is not allowed.", f"It must be {rule}.")


def _blanks(rows: pl.DataFrame, table: Table, unread: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Find blanks in the columns that a file may leave out, but not fill in only here and there."""
    all_or_none = ["location"] * table.located + ["date"] * (table.kind == "snapshot")
    for name in all_or_none:
        if name in rows.columns and rows[name].null_count() < rows.height:
            blank = keep_rows(rows, pl.col(name).is_null())
            yield _cells(blank, name, pl.lit(None), "is blank.", "Fill it in.")
    for column in table.columns:
        either = [name for name in (column.name, column.or_else or "") if name in rows.columns]
        if column.or_else and either:
            blank = keep_rows(rows, pl.all_horizontal(pl.col(either).is_null()))
            yield _cells(blank, either[0], pl.lit(None), "is blank.", "Fill it in.")
    if given := [name for name in table.one_of if name in rows.columns]:
        blank = keep_rows(rows, pl.all_horizontal(pl.col(given).is_null()))
        reported = unread.filter(pl.col("column").is_in(given))["row"].cast(pl.UInt32)
        blank = blank.filter(~pl.col("row").is_in(reported.implode()))
        yield _cells(blank, given[0], pl.lit(None), "is blank.", "Fill it in; write 0 for none.")
