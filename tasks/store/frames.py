"""Move Polars frames into and out of SQL."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

_BATCH_ROWS = 250_000


def fetch(store: DuckDBPyConnection, query: str, *parameters: object) -> pl.DataFrame:
    """Run a query and give its rows. They come in batches, so millions are never held twice."""
    reader = store.sql(query, params=parameters).to_arrow_reader(_BATCH_ROWS)
    batches = [pl.DataFrame(batch) for batch in reader]
    return pl.concat(batches) if batches else pl.DataFrame(reader.schema.empty_table())


@contextmanager
def as_incoming(store: DuckDBPyConnection, rows: pl.DataFrame) -> Iterator[None]:
    """Let SQL read the rows under the name `incoming`."""
    # Polars' own layout of text goes over without a copy.
    store.register("incoming", rows.to_arrow(compat_level=pl.CompatLevel.newest()))
    yield
    store.unregister("incoming")


def on_days(days: Iterable[date]) -> str:
    """Give the SQL condition that `date` is one of these days.

    It includes their range, which lets DuckDB pass over the blocks of other days unread.
    """
    literals = [f"DATE '{day}'" for day in sorted(set(days))]
    if not literals:
        return "false"
    return f"date BETWEEN {literals[0]} AND {literals[-1]} AND date IN ({', '.join(literals)})"
