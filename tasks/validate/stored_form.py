"""Bring an extract's good rows into the form they are stored in: located, dated, one per key."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import polars as pl

from schemas.errors import Problem, name_some
from schemas.shared_tables import ONLY_LOCATION
from schemas.table import Column, Table
from tasks.ingest.batches import in_batches, in_parts, keep_rows, may_repeat
from tasks.ingest.extract import COMPACT, Extract
from tasks.ingest.values.numbers import unsigned_zero

_LEAST_LINES = 3
"""Fewer may all have two equal lots or receipts by chance."""
_EFFECT = "and the two are added up. If the export was repeated, remove the copy."


def filled_columns(extract: Extract) -> list[str]:
    """Name the columns that have a value in some row."""
    return [column.name for column in extract.rows.drop("row") if column.count()]


def days_of(rows: pl.DataFrame) -> pl.Series:
    """Give the distinct dates of the rows, in order."""
    return pl.concat(batch["date"].unique() for batch in in_batches(rows)).unique().sort()


def stored_form(extract: Extract, table: Table, undated: date) -> pl.DataFrame:
    """Give one row per key, with every column. A snapshot that has no date gets `undated`."""
    rows = extract.rows.select("row", *filled_columns(extract))
    rows = _with_columns(rows, table, table.key)
    if table.located:
        rows = _fill_blanks(rows, "location", pl.lit(ONLY_LOCATION, COMPACT["id"]))
    if table.kind == "snapshot":
        rows = _fill_blanks(rows, "date", pl.lit(extract.named_date or undated))
    if table.kind != "reference" and (given := [name for name in table.one_of if name in rows]):
        # Units win over hectolitres in a row, so that the two can be summed apart and then added.
        first, *others = given
        rows = rows.with_columns(pl.when(pl.col(first).is_null()).then(name) for name in others)
    if table.kind != "reference" and may_repeat(rows.select(table.key)):
        rows = _add_up(rows, table)
    return _with_columns(rows, table, table.names).select("row", *table.names)


def _with_columns(rows: pl.DataFrame, table: Table, names: Sequence[str]) -> pl.DataFrame:
    absent = (c for c in table.columns if c.name in names and c.name not in rows)
    return rows.with_columns(pl.lit(None, COMPACT[c.type]).alias(c.name) for c in absent)


def _fill_blanks(rows: pl.DataFrame, name: str, value: pl.Expr) -> pl.DataFrame:
    return rows.with_columns(pl.col(name).fill_null(value)) if rows[name].has_nulls() else rows


def _add_up(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Sum the rows that share a key. The sum keeps the place of its first row."""
    totals = [
        _total(column, by_units="units" in rows)
        for column in table.columns
        if column.name in rows and column.name not in table.key
    ]
    summed = pl.concat(
        part.group_by(table.key).agg(pl.col("index").min(), *totals).drop(table.key)
        for part in in_parts(rows.with_row_index(), table.key)
    ).sort("index")
    is_first = pl.repeat(False, rows.height, eager=True).scatter(summed["index"], True)
    return rows.select("row", *table.key).filter(is_first).hstack(summed.drop("index"))


def _total(column: Column, by_units: bool) -> pl.Expr:
    cells = pl.col(column.name)
    if column.adds_up:
        # Rounded, so that the order of the rows cannot make two equal files disagree.
        # Polars rounds by scaling, which would leave a large whole number with a fraction.
        total = cells.sum()
        rounded = pl.when(total == total.floor()).then(total).otherwise(total.round(9))
        return pl.when(cells.count() > 0).then(unsigned_zero(rounded)).alias(column.name)
    if by_units:
        cells = cells.sort_by("units", nulls_last=True, descending=True, maintain_order=True)
    return cells.first()


def snapshot_problems(extract: Extract, rows: pl.DataFrame, table: Table) -> list[Problem]:
    """Refuse a date column that is not the day of the export, since lines do not recur by it."""
    days = days_of(rows)
    if len(days) < 2 or extract.settings.date_column == "export":
        return []
    line = [name for name in table.key if name not in ("date", "expiry_date")]
    turn, recurring, sizes = pl.col("turn"), 0, np.zeros(len(days), int)
    for part in in_parts(rows.select(table.key), line):
        numbered = part.select(*line, turn=days.search_sorted(part["date"]))
        if "expiry_date" in table.key and part["expiry_date"].count():
            numbered = numbered.unique()
        later = numbered.with_columns(turn + 1)
        recurring += numbered.join(later, on=[*line, "turn"], how="semi", nulls_equal=True).height
        sizes += np.bincount(numbered["turn"], minlength=len(days))
    # Orders come and go between exports, where most of a stock list stays.
    least_share = 0.5 if table.name == "stock" else 0.1
    if recurring >= least_share * np.minimum(sizes[:-1], sizes[1:]).sum():
        return []
    return [
        Problem(
            f"It holds {len(days):,} dates, but lines do not recur across them, so it does not "
            "look like the day of the export.",
            f"If it is something else, such as an order date or a last movement, set "
            f'date_column = "ignore" under [files."{extract.file}"] in surtido.toml; '
            'if it is the day of the export, set date_column = "export".',
            extract.label,
            rows["row"][(rows["date"] != rows["date"][0]).arg_max() or 0],
            extract.headers.get("date", "date"),
        )
    ]


def monthly_problems(extract: Extract, table: Table, today: date | None) -> list[Problem]:
    """Refuse a month's total where it would pass for that of its first day."""
    if not extract.is_monthly:
        return []
    if table.by_month:
        if today is None or set(extract.rows["date"].unique()) != {today.replace(day=1)}:
            return []
        message = f"It holds only {today:%B %Y}, which is not over."
        return [Problem(message, "Export whole months, or days or weeks.", extract.label)]
    message = f"Each row is a month's {table.name}, and this plan cannot use months."
    return [Problem(message, "Export them by day or by week.", extract.label)]


def doubled_warnings(given: pl.DataFrame, summed: pl.DataFrame, table: Table) -> list[str]:
    """Warn of the dates on which every line is given twice, as when an export was appended."""
    if given.height == summed.height or not any(c.adds_up for c in table.columns):
        return []
    if "date" not in given or given["date"].has_nulls():
        doubled = _is_doubled(given, summed.height)
        return [f"Every row is there twice, {_EFFECT}"] if doubled else []
    counts = _rows_by_date(given).join(_rows_by_date(summed), on="date", suffix="_summed")
    suspects = counts.filter(pl.col("len") == 2 * pl.col("len_summed"))
    lines = dict(suspects.select("date", "len_summed").iter_rows())
    rows = keep_rows(given, pl.col("date").is_in(suspects["date"].implode()))
    days = [day for (day,), of_day in rows.group_by("date") if _is_doubled(of_day, lines[day])]
    return [f"Every row of {name_some(sorted(days), 5)} is there twice, {_EFFECT}"] if days else []


def _rows_by_date(rows: pl.DataFrame) -> pl.DataFrame:
    counts = (batch.group_by("date").len() for batch in in_batches(rows))
    return pl.concat(counts).group_by("date").sum()


def _is_doubled(rows: pl.DataFrame, lines: int) -> bool:
    if lines < _LEAST_LINES or rows.height != 2 * lines:
        return False
    return bool(rows.drop("row").is_duplicated().all())
