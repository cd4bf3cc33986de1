"""Give sales in units, whatever they were exported in, and warn of those dated in the future."""

from collections.abc import Iterator
from datetime import date

import polars as pl
from duckdb import DuckDBPyConnection

from schemas.errors import Findings, Problem, count, name_some
from schemas.settings import Settings
from tasks.runtime.job import Job


def sales_in_units(
    sales: pl.DataFrame, products: pl.DataFrame | None, planned: pl.Series, findings: Findings
) -> pl.DataFrame:
    """Turn hectolitres into units. Only the `planned` SKUs need a size for that."""
    if sales["hectolitres"].null_count() == sales.height:
        return sales.drop("hectolitres")
    sizes = {}
    if products is not None and "hl_per_unit" in products.columns:
        sizes = dict(products.filter(pl.col("hl_per_unit") > 0).select("sku", "hl_per_unit").rows())
    by_volume = set(sales.drop_nulls("hectolitres")["sku"].unique())
    if unsized := sorted((by_volume & set(planned) if len(planned) else by_volume) - sizes.keys()):
        first = {}
        if products is not None:
            first = next(products.filter(pl.col("sku").is_in(unsized)).iter_rows(named=True), {})
        findings.problems.append(
            Problem(
                f"Sales of {name_some(unsized)} are in hectolitres, and their size is not known.",
                "Give each an hl_per_unit above 0 in the products table.",
                first.get("file", "products"),
                first.get("row"),
                "hl_per_unit",
            )
        )
    size = pl.col("sku").replace_strict(sizes, default=None, return_dtype=pl.Float64)
    converted = (pl.col("hectolitres") / size).round(9)
    return sales.with_columns(units=pl.sum_horizontal("units", converted)).drop("hectolitres")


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
    """Say whether the rows from that day on are over half as many as in as long a span before."""
    query = """
        WITH daily AS (
            SELECT date - $1 AS ahead, count(*) AS n FROM ingested.sales
            WHERE replaced_by IS NULL AND date BETWEEN $1 - 28 AND $1 + 27 GROUP BY date
        ), span AS (SELECT max(ahead) + 1 AS days FROM daily)
        SELECT 2 * sum(n) FILTER (ahead >= 0) > sum(n) FILTER (ahead BETWEEN -days AND -1)
        FROM daily, span"""
    return bool(store.execute(query, [day]).fetchall()[0][0])
