"""From a file to its extracts."""

from collections.abc import Collection, Mapping
from pathlib import Path

import polars as pl

from schemas.settings import Settings
from schemas.table import Table
from tasks.ingest.extract import BAD_CELLS, Extract
from tasks.ingest.reader.folder import settings_for


def read_file(
    extracts: Path,
    file: str,
    settings: Settings,
    tables: Mapping[str, Table],
    wanted: Collection[str],
) -> list[Extract]:
    path, own = extracts / file, settings_for(file, settings)
    named = [name for name in tables if path.name.lower().startswith(name)]
    name = own.table or max(named, key=len, default=None)
    if name is None:
        return [Extract(file, None, None)]
    if name not in wanted:
        return []
    if path.suffix == ".parquet":
        cells = pl.read_parquet(path).cast(pl.String)
    elif path.suffix == ".xlsx":
        cells = pl.read_excel(path, infer_schema_length=0, drop_empty_rows=False)
    else:
        cells = pl.read_csv(path, infer_schema=False, glob=False)
    rows = pl.DataFrame({"row": pl.int_range(2, cells.height + 2, eager=True)})
    bad = [BAD_CELLS.to_frame()]
    for column in (column for column in tables[name].columns if column.name in cells):
        text = typed = cells[column.name]
        if column.type == "number":
            typed = text.cast(pl.Float64, strict=False)
        elif column.type == "date":
            typed = text.str.head(10).str.to_date("%Y-%m-%d", strict=False)
        elif column.type == "flag":
            typed = text.str.to_lowercase().is_in(["yes", "true", "1"])
        rows = rows.with_columns(typed)
        faults = rows.select("row", column=pl.lit(column.name), value=text)
        bad.append(
            faults.filter(typed.is_null() & text.is_not_null()).with_columns(
                message=pl.lit(f"is not a {column.type}."), fix=pl.lit(""), header="column"
            )
        )
    return [Extract(file, None, name, rows, pl.concat(bad), own)]
