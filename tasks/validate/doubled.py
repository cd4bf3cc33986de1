"""Notice an export that was pasted or appended twice, since repeated rows add up."""

import polars as pl

from schemas.errors import name_some
from schemas.table import Table
from tasks.ingest.batches import in_batches, keep_rows

_LEAST_LINES = 3
"""Fewer may all have two equal lots or receipts by chance."""
_EFFECT = "and the two are added up. If the export was repeated, remove the copy."


def doubled_warnings(given: pl.DataFrame, summed: pl.DataFrame, table: Table) -> list[str]:
    """Warn of the dates on which every line has two rows, and those are the same."""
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
