"""Parquet files. The column names count as row 1, as they would in a spreadsheet."""

import polars as pl

from tasks.ingest.reader.grid import HEAD_ROWS, TYPED, CutShortError, Grid, Notes, tidy_rows
from tasks.ingest.reader.limits import check_shape
from tasks.ingest.reader.source import Source

_BLOCK_CELLS = 2_000_000


def read_parquet(source: Source, notes: Notes) -> Grid:
    if not source.end.endswith(b"PAR1"):
        raise CutShortError("The Parquet file is cut short.")
    notes.facts["format"] = "Parquet"
    stored = pl.scan_parquet(source.path or source.whole(), glob=False, hive_partitioning=False)
    schema, height = stored.collect_schema(), stored.select(pl.len()).collect().item()
    check_shape(height, len(schema))
    cells = stored.select(
        _as_text(pl.nth(index), dtype).alias(str(index))
        for index, dtype in enumerate(schema.dtypes())
    )
    first = cells.head(HEAD_ROWS).fill_null("").collect().rows()
    head = tidy_rows([schema.names(), *map(list, first)])
    step = _BLOCK_CELLS // max(len(schema), 1)
    blocks = [cells.slice(start, step) for start in range(0, height or 1, step)]
    return Grid(head, lambda: iter(blocks), len(schema), first_row=2)


def _as_text(column: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    if dtype.is_nested():
        return pl.when(column.is_not_null()).then(pl.lit("#VALUE!"))
    if dtype.is_float() or dtype.is_decimal():
        text = (column.fill_nan(None) if dtype.is_float() else column).cast(pl.String)
        return TYPED + text
    if isinstance(dtype, pl.Datetime):
        return column.dt.to_string("%F %R%:z" if dtype.time_zone else "%F")
    if isinstance(dtype, pl.Duration):
        return column.dt.to_string()
    return column.cast(pl.String)
