"""Move Polars frames into and out of SQL."""

from collections.abc import Iterator
from contextlib import contextmanager

import polars as pl
from duckdb import DuckDBPyConnection


def fetch(store: DuckDBPyConnection, query: str, *parameters: object) -> pl.DataFrame:
    return pl.DataFrame(store.sql(query, params=parameters).to_arrow_table())


@contextmanager
def as_incoming(store: DuckDBPyConnection, rows: pl.DataFrame) -> Iterator[None]:
    """Let SQL read the rows under the name `incoming`."""
    store.register("incoming", rows.to_arrow())
    yield
    store.unregister("incoming")
