"""Sales rows that are dated on days that have not come yet."""

from collections.abc import Iterator
from datetime import date

from duckdb import DuckDBPyConnection

from schemas.errors import count, name_some
from schemas.settings import Settings
from tasks.runtime.job import Job


def future_sales_warnings(store: DuckDBPyConnection, job: Job[Settings]) -> Iterator[str]:
    """Warn of sales after the last day that the workspace has reached.

    A plan for a past date has later sales too, and rightly. They differ from a slip or a booked
    order in that trade goes on in them about as before, or the stock is as new as they are.
    """
    today, reached = job.settings.date_at(), job.date
    if "stock" in job.tables:
        [(newest,)] = store.execute("SELECT max(date) FROM stock").fetchall()
        reached = max(reached, min(newest or reached, today))
    if reached < today and _trade_goes_on(store, reached):
        reached = today
    query = """
        SELECT file, count(*), min(date), arg_min("row", (date, "row")),
               list(DISTINCT sku || coalesce(' at ' || location, ''))
        FROM sales WHERE date > ? GROUP BY file ORDER BY file"""
    for file, rows, first, row, lines in store.execute(query, [reached]).fetchall():
        yield (
            f"{file}, row {row}: Sales dated in the future are not used ({count(rows, 'row')}, "
            f"from {first}): {name_some(sorted(lines), 10)}. Correct the dates. If these are "
            "customers' orders, take them out of the sales."
        )


def _trade_goes_on(store: DuckDBPyConnection, day: date) -> bool:
    """Whether the rows from that day on are over half as many as in as long a span before it."""
    query = """
        WITH daily AS (
            SELECT date - $1 AS ahead, count(*) AS n FROM ingested.sales
            WHERE replaced_by IS NULL AND date BETWEEN $1 - 28 AND $1 + 27 GROUP BY date
        ), span AS (SELECT max(ahead) + 1 AS days FROM daily)
        SELECT 2 * sum(n) FILTER (ahead >= 0) > sum(n) FILTER (ahead BETWEEN -days AND -1)
        FROM daily, span"""
    return bool(store.execute(query, [day]).fetchall()[0][0])
