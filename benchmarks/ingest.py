"""Ingest and validate a large sales file, beside a bare DuckDB load of it.

uv run python -m benchmarks.ingest [--rows 5000000]
"""

import argparse
import tempfile
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import duckdb
import numpy as np
import polars as pl

from benchmarks.measure import measure_in_child, print_table
from tasks import pipeline
from tasks.runtime.inline import steps_inline
from tasks.runtime.open_job import open_job
from tasks.runtime.workspace import Workspace

DAY = date(2024, 5, 3)
DAYS, LOCATIONS = 500, 10
LEDGER_SETTINGS = """
[files."sales.csv"]
where = "Stage <> 'Cancelled'"
compute = { units = "Sent - Back" }
"""


def sales_table(rows: int) -> pl.DataFrame:
    days = pl.DataFrame({"date": [DAY - timedelta(ago) for ago in range(DAYS, -1, -1)]})
    places = pl.DataFrame({"location": [f"Depósito{place}" for place in range(LOCATIONS)]})
    skus = pl.DataFrame({"sku": [f"{sku:06}" for sku in range(rows // DAYS // LOCATIONS)]})
    sales = days.join(places.join(skus, how="cross"), how="cross", maintain_order="left_right")
    return sales.with_columns(units=np.random.default_rng(0).geometric(0.004, sales.height))


def write_messy(sales: pl.DataFrame, path: Path) -> None:
    """As a Spanish ERP prints it: cp1252, semicolons, a title, 1.234,00 and a total."""
    units = pl.col("units").cast(pl.String).str.replace(r"(\d)(\d{3})$", "$1.$2") + ",00"
    body = sales.with_columns(pl.col("date").dt.strftime("%d/%m/%Y"), units).write_csv(
        separator=";", line_terminator="\r\n", include_header=False
    )
    text = f"Ventas diarias\r\n\r\nFecha;Depósito;Código;Bultos\r\n{body}"
    path.write_bytes(f"{text}Total;;;{sales['units'].sum()},00\r\n".encode("cp1252"))


def write_ledger(sales: pl.DataFrame, extracts: Path) -> None:
    """Order lines, of which one in twenty does not count, with the units in two columns."""
    line = pl.int_range(pl.len())
    sales.select(
        pl.exclude("units"),
        Stage=pl.when(line % 20 == 7).then(pl.lit("Cancelled")).otherwise(pl.lit("Shipped")),
        Sent=pl.col("units") + line % 3,
        Back=line % 3,
    ).write_csv(extracts / "sales.csv")
    (extracts.parent / "surtido.toml").write_text(LEDGER_SETTINGS, encoding="utf-8")


def bare_load(file: Path) -> None:
    with duckdb.connect(file.parents[1] / "bare.duckdb") as store:
        store.execute("CREATE TABLE sales AS FROM read_csv(?)", [str(file)])


def ingest_and_validate(root: Path, day: date) -> None:
    with steps_inline(), open_job(Workspace.at(root), "purchase", day, (), print) as job:
        pipeline.validate(job, pipeline.read_extracts.fn(job))


def cases(root: Path, rows: int) -> Iterator[tuple[str, float, float, str]]:
    sales = sales_table(rows)
    history, today = sales.filter(pl.col("date") < DAY), sales.filter(pl.col("date") == DAY)
    names = ("clean", "filtered", "messy", "wide", "parquet", "daily")
    folders = [root / name / "extracts" for name in names]
    for extracts in folders:
        extracts.mkdir(parents=True)
        today.write_csv(extracts / "stock.csv")
    clean, filtered, messy, wide, parquet, daily = folders
    history.write_csv(clean / "sales.csv")
    write_ledger(history, filtered)
    write_messy(history, messy / "sales.csv")
    history.pivot("date", values="units").write_csv(wide / "sales.csv")
    history.write_parquet(parquet / "sales.parquet")
    for (day,), sold in history.group_by("date"):
        sold.write_csv(daily / f"sales {day}.csv")

    bare = measure_in_child(bare_load, clean / "sales.csv")

    def case(name: str, extracts: Path, day: date) -> tuple[str, float, float, str]:
        run = measure_in_child(ingest_and_validate, extracts.parent, day)
        return name, run.seconds, run.peak_megabytes, f"{run.seconds / bare.seconds:.1f}×"

    yield "Bare DuckDB load", bare.seconds, bare.peak_megabytes, "1.0×"
    yield case("Clean CSV", clean, DAY)
    yield case("CSV with a filter and a computed column", filtered, DAY)
    yield case("Messy CSV", messy, DAY)
    yield case("CSV with a column per date", wide, DAY)
    yield case("Parquet", parquet, DAY)
    yield case(f"{DAYS} daily files", daily, DAY)
    for name, extracts in (("the clean CSV", clean), ("the daily files", daily)):
        today.write_csv(extracts / f"sales {DAY}.csv")
        yield case(f"The next night, one day's file beside {name}", extracts, DAY + timedelta(1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=5_000_000)
    rows = parser.parse_args().rows
    with tempfile.TemporaryDirectory() as root:
        header = ("Case", "Seconds", "Peak MB", "Against the bare load")
        print_table(f"Ingest and validate {rows:,} rows", header, cases(Path(root), rows))


if __name__ == "__main__":
    main()
