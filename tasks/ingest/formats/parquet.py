"""Parquet files. The column names count as row 1, as they would in a spreadsheet."""

from collections.abc import Generator
from contextlib import closing
from datetime import date
from functools import partial

import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from tasks.ingest.formats.source import Source
from tasks.ingest.grid import (
    HEAD_ROWS,
    NO_TEXT,
    TYPED,
    CutShortError,
    Grid,
    Notes,
    tidy_rows,
)
from tasks.ingest.limits import MAX_NUMBER, check_shape

_BLOCK_CELLS = 1_000_000
_WHOLE_BELOW: dict[type[pl.DataType], float] = {
    pl.Float16: 2**11,
    pl.Float32: 2**24,
    pl.Float64: MAX_NUMBER,
}
"""From here on, a float may have lost the last digits of a code."""


def read_parquet(source: Source, notes: Notes) -> Grid:
    if not source.end.endswith(b"PAR1"):
        raise CutShortError("The Parquet file is cut short.")
    notes.facts["format"] = "Parquet"
    with source.open() as stream:
        stored = pq.ParquetFile(stream)
        names = stored.schema_arrow.names
        check_shape(stored.metadata.num_rows, len(names))
    with closing(_blocks(source, HEAD_ROWS)) as blocks:
        first = next(blocks).fill_null("").collect().rows()
    head = tidy_rows([names, *map(list, first)])
    rows = max(_BLOCK_CELLS // max(len(names), 1), 1)
    return Grid(head, partial(_blocks, source, rows), len(names), first_row=2)


def _blocks(source: Source, rows: int) -> Generator[pl.LazyFrame, None, None]:
    """Through Arrow: Polars alone fails on a whole file for one column of a type that it lacks."""
    with source.open() as stream:
        stored = pq.ParquetFile(stream, pre_buffer=False)
        empty = [stored.schema_arrow.empty_table()]
        for batch in stored.iter_batches(rows) if stored.metadata.num_rows else empty:
            cells = pl.DataFrame({str(at): _plain(cells) for at, cells in enumerate(batch.columns)})
            yield cells.lazy().select(
                _as_text(pl.col(name), dtype).alias(name) for name, dtype in cells.schema.items()
            )


def _plain(cells: pa.Array) -> pl.Series:
    """As a type that Polars can spell."""
    kind = cells.type
    if pa.types.is_dictionary(kind):
        return _plain(cells.cast(kind.value_type))
    if pa.types.is_nested(kind):
        return _unfit(cells, "list" if "list" in str(kind).partition("<")[0] else "record")
    if isinstance(kind, pa.BaseExtensionType):
        return _unfit(cells, kind.extension_name.rpartition(".")[2])
    if pa.types.is_decimal256(kind):
        return TYPED + pl.Series(cells.cast(pa.string()))
    if pa.types.is_timestamp(kind) and (kind.tz or "").startswith(("+", "-")):
        return pl.Series(pc.strftime(cells, "%Y-%m-%d %H:%M%z"))
    return pl.Series(cells)


def _unfit(cells: pa.Array, kind: str) -> pl.Series:
    return pl.select(
        pl.when(pl.Series(cells.is_valid())).then(pl.lit(f"{NO_TEXT}{kind}>"))
    ).to_series()


def _as_text(column: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    if dtype.is_float():
        return TYPED + _float_text(column.fill_nan(None), _WHOLE_BELOW[dtype.base_type()])
    if dtype.is_decimal():
        return TYPED + column.cast(pl.String)
    if isinstance(dtype, pl.Datetime):
        return column.dt.to_string("%F %R%:z" if dtype.time_zone else "%F")
    if isinstance(dtype, pl.Date):  # A database's "infinity" is beyond what Polars can spell.
        return column.clip(date.min, date.max).cast(pl.String)
    if isinstance(dtype, pl.Duration):
        return column.dt.to_string()
    if isinstance(dtype, pl.Binary):
        return column.map_batches(_decoded, pl.String, is_elementwise=True)
    return column.cast(pl.String)


def _float_text(column: pl.Expr, whole_below: float) -> pl.Expr:
    """A large one gets an exponent, which marks it as rounded if it turns out to be a code."""
    text = column.cast(pl.String)
    digits = text.str.strip_suffix(".0")
    rounded = (column.abs() >= whole_below) & digits.str.contains("^[0-9]+$")
    power = digits.str.len_bytes().cast(pl.Int32) - 1
    spelt = pl.format("{}.{}e+{}", digits.str.head(1), digits.str.slice(1), power)
    return pl.when(rounded).then(spelt).otherwise(text)


def _decoded(cells: pl.Series) -> pl.Series:
    """Older programs store text as bytes."""
    try:
        return cells.cast(pl.String)
    except pl.exceptions.ComputeError:
        return _unfit(cells.to_arrow(), "bytes")
