"""What differs between two plans of one date, for any plan's tables."""

from pathlib import Path

import polars as pl
import polars.selectors as cs

from schemas.settings import Settings
from schemas.table import Tables
from tasks.runtime.job import Job

_PROSE = ("name", "reason", "note")
_COLUMNS = dict.fromkeys(("table", "line", "column", "before", "after"), pl.String)


def changes_file(job: Job[Settings]) -> Path:
    return job.scratch / "changes.csv"


def compare(before: Tables, after: Tables) -> pl.DataFrame:
    """A row for each figure that differs. A line that one plan lacks is blank on that side."""
    found = [_differences(name, before[name], after[name]) for name in after if name in before]
    return pl.concat([pl.DataFrame(schema=_COLUMNS), *found])


def _differences(table: str, before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    shared = [name for name in after.columns if name in before.columns and name not in _PROSE]
    after = after.select(shared)
    before = before.select(shared).cast(after.schema)
    key = after.select(cs.string(include_categorical=True)).columns
    figures = [name for name in shared if name not in key]
    while figures and not (key and _identifies(key, before, after)):
        key.append(figures.pop(0))  # Such as the period of a markdown.
    if not figures:  # Such as the cells of a planogram, which are either there or not.
        before, after = (rows.group_by(key).len("rows") for rows in (before, after))
        figures = ["rows"]
    dates = after.select(figures).select(cs.date()).columns
    if "units" in figures:  # Pallets and costs would only repeat it.
        figures = ["units", *dates]
    both = before.join(after, on=key, how="full", coalesce=True, nulls_equal=True, suffix=" now")
    parts = []
    for name in figures:
        old, new = pl.col(name), pl.col(f"{name} now")
        differing = both.filter(old != new if name in dates else old.ne_missing(new)).sort(key)
        line = pl.concat_str(key, separator=" / ", ignore_nulls=True)
        texts = differing.select(line=line, before=old.cast(pl.String), after=new.cast(pl.String))
        parts.append(texts.with_columns(table=pl.lit(table), column=pl.lit(name)).select(*_COLUMNS))
    return pl.concat([pl.DataFrame(schema=_COLUMNS), *parts])


def _identifies(key: list[str], *tables: pl.DataFrame) -> bool:
    return not any(table.select(key).is_duplicated().any() for table in tables)
