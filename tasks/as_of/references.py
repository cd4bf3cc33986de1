"""Reference tables: one row per key, with the defaults filled in."""

import polars as pl
from duckdb import DuckDBPyConnection

from schemas.errors import Findings, Problem, count
from schemas.table import Table
from tasks.store.frames import fetch
from tasks.store.layout import quoted

_MOST_SHOWN = 10


def reference_rows(store: DuckDBPyConnection, table: Table, findings: Findings) -> pl.DataFrame:
    """Give one row per key. Rows with one key may repeat or complete each other, not disagree."""
    columns = f'{quoted(*table.names)}, file, "row"'
    rows = fetch(store, f'SELECT {columns} FROM {table.name} ORDER BY file, "row"')
    repeated = rows.filter(pl.len().over(table.key) > 1)
    if not repeated.is_empty():
        for name in table.names:
            if name not in table.key:
                findings.problems += _disagreements(repeated, table, name)
        merged = rows.group_by(table.key, maintain_order=True).agg(pl.all().drop_nulls().first())
        rows = merged.select(rows.columns)
    return rows.with_columns(
        pl.col(column.name).fill_null(column.default)
        for column in table.columns
        if column.default is not None
    )


def _disagreements(repeated: pl.DataFrame, table: Table, name: str) -> list[Problem]:
    first = pl.col(name, "file", "row").first().over(table.key).name.prefix("first_")
    given = repeated.drop_nulls(name).with_columns(first)
    differing = given.filter(pl.col(name) != pl.col(f"first_{name}"))
    problems = []
    for row in differing.head(_MOST_SHOWN).iter_rows(named=True):
        key = ", ".join(f"{part} {row[part]}" for part in table.key if row[part] is not None)
        problems.append(
            Problem(
                f"It gives {row[name]} for {key or 'every line'}, but {row['first_file']}, "
                f"row {row['first_row']}, gives {row[f'first_{name}']}.",
                "Keep one of the two rows.",
                row["file"],
                row["row"],
                name,
            )
        )
    if differing.height > _MOST_SHOWN:
        more = count(differing.height - _MOST_SHOWN, "more row")
        problems.append(Problem(f"The same goes for {more}.", file=row["file"], column=name))
    return problems
