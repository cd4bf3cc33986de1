"""CSV files that are the same on every machine, and safe to open in a spreadsheet."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import polars as pl
import polars.selectors as cs

from schemas.catalogue import all_tables

Schema = Mapping[str, pl.DataType | type[pl.DataType]]

_FORMULA_START = r"^(\s*[=+\-@]|[\t\r])"


def write_csv(table: pl.DataFrame | pl.LazyFrame, path: Path) -> None:
    with path.open("wb") as file:
        without_formulas(table.lazy()).sink_csv(file, float_scientific=False)


def without_formulas(table: pl.LazyFrame) -> pl.LazyFrame:
    """Put an apostrophe before any text that a spreadsheet would run as a formula.

    Identifiers are left alone, since the reader refuses those that would need one.
    """
    free_text = cs.string() - cs.by_name(*_identifiers(), require_all=False)
    return table.with_columns(free_text.str.replace(_FORMULA_START, "'$1"))


def read_csv(path: Path, schema: Schema) -> pl.DataFrame:
    """Read the columns in `schema` from a published file. A missing file gives an empty frame."""
    plain = pl.Schema({name: _plain(dtype) for name, dtype in schema.items()})
    if not path.exists():
        return plain.to_frame()
    rows = pl.scan_csv(path, schema_overrides=plain, infer_schema=False, glob=False)
    return rows.select(*plain).collect()


def _plain(dtype: pl.DataType | type[pl.DataType]) -> pl.DataType:
    """Widen a type for reading, since small or unsigned integers would overflow in sums."""
    if dtype.is_integer():
        return pl.Int64()
    if dtype.is_float():
        return pl.Float64()
    return pl.Date() if dtype == pl.Date else pl.Boolean() if dtype == pl.Boolean else pl.String()


def rounded(table: pl.DataFrame) -> pl.DataFrame:
    """Round floats to six decimals, and turn negative zeros into zeros."""
    floats = cs.float().round(6)
    return table.with_columns(pl.when(floats == 0).then(floats.abs()).otherwise(floats))


@cache
def _identifiers() -> set[str]:
    columns = (column for table in all_tables().values() for column in table.columns)
    return {column.name for column in columns if column.type == "id"}
