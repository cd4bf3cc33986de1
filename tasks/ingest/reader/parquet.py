"""Parquet files. The column names count as row 1, as they would in a spreadsheet."""

import polars as pl

from tasks.ingest.reader.grid import HEAD_ROWS, TYPED, CutShortError, Grid, Notes, tidy_rows
from tasks.ingest.reader.limits import check_shape


def read_parquet(data: bytes, notes: Notes) -> Grid:
    if not data.endswith(b"PAR1"):
        raise CutShortError("The Parquet file is cut short.")
    notes.facts["format"] = "Parquet"
    source = pl.scan_parquet(data)
    schema = source.collect_schema()
    check_shape(source.select(pl.len()).collect().item(), len(schema))
    cells = source.select(
        _as_text(pl.nth(index), dtype).alias(str(index))
        for index, dtype in enumerate(schema.dtypes())
    )
    first = cells.head(HEAD_ROWS).fill_null("").collect().rows()
    head = tidy_rows([schema.names(), *map(list, first)])
    return Grid(head, cells.with_row_index("row", offset=2), len(schema))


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
