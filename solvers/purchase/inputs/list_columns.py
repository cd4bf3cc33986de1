"""A table of lines keeps each line's periods in list columns. Computation wants matrices.

A *dated* column lists units by `day`, counted from the plan date, and is null where there are none.
"""

import numpy as np
import polars as pl

from solvers.demand.history import Matrix

DATED = pl.Schema({"line": pl.UInt32, "day": pl.Int64, "units": pl.Float64})
_NO_ROWS = DATED.to_frame()


def as_lists(matrix: Matrix) -> pl.Series:
    return pl.Series(matrix.astype(np.float64)).arr.to_list()


def as_matrix(lists: pl.Series) -> Matrix:
    return lists.list.to_array(lists.list.len()[0]).to_numpy().astype(np.float64)


def with_dated(lines: pl.DataFrame, name: str, rows: pl.DataFrame) -> pl.DataFrame:
    """Return the lines with a dated column, made of rows as `DATED` lays them out."""
    rows = rows.select(*DATED).cast(DATED).sort(*DATED)
    lists = rows.group_by("line").agg(pl.struct("day", "units").alias(name))
    numbers = lines.select(line=pl.int_range(pl.len(), dtype=pl.UInt32))
    return lines.with_columns(numbers.join(lists, "line", "left", maintain_order="left")[name])


def dated_rows(lists: pl.Series) -> pl.DataFrame:
    """Return a dated column as `DATED` rows."""
    if not lists.count():
        return _NO_ROWS
    rows = lists.to_frame("dated").with_row_index("line").drop_nulls()
    return rows.explode("dated").unnest("dated")


def by_period(rows: pl.DataFrame, shape: tuple[int, ...], period_days: int) -> Matrix:
    """Add up `DATED` rows by line and period, leaving out those before or after the periods."""
    line, day, units = (rows[name].to_numpy() for name in DATED)
    inside, found = (day >= 0) & (day < shape[1] * period_days), np.zeros(shape)
    np.add.at(found, (line[inside], day[inside] // period_days), units[inside])
    return found
