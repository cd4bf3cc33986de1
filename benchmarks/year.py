"""A year of nightly purchase runs: how the workspace and a night's time grow.

Steps run inline, without Prefect. The ways of exporting sales all publish alike, so only the first
plans every night; the others take in each night's extracts, and plan on the nights that are timed.
Two run at once. `--nights 30` is a quick look, and `--ways 4` adds a file renamed every night.
"""

import argparse
import statistics
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from itertools import chain
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.measure import measure, print_table
from benchmarks.supermarket import daily_sales, sales_rows
from flows.catalogue import flow_of
from tasks import pipeline
from tasks.runtime.inline import steps_inline
from tasks.runtime.open_job import open_job
from tasks.runtime.workspace import Workspace

FIRST = date(2024, 1, 1)
_DEPOTS, _HISTORY_DAYS, _TIMED_NIGHTS, _RERUN_EVERY = 2, 365, 5, 14
# The exports take no notice of our orders, so every night would be held.
_SETTINGS = 'safeguards = "warn"\n[purchase]\nforecast = "recent-average"\nlead_time_days = 2\n'

Export = Callable[[date], tuple[str, date]]
"""The name of a night's sales file, and its first day."""

_EXPORTS: dict[str, Export] = {
    "A file for each day": lambda day: (f"sales {day}.csv", day - timedelta(1)),
    "One file, the last year": lambda day: ("sales.csv", day - timedelta(_HISTORY_DAYS)),
    "One file, growing": lambda _: ("sales.csv", date.min),
    "The last year, under a new name": lambda day: (
        f"sales to {day}.csv",
        day - timedelta(_HISTORY_DAYS),
    ),
}


@dataclass
class Wholesaler:
    workspace: Workspace
    sales: pl.DataFrame
    export: Export
    distinct_bytes: int = 0
    """Of the CSV rows exported so far, each counted once."""

    def export_night(self, day: date) -> None:
        name, since = self.export(day)
        known = self.sales.filter(pl.col("date") < day)
        for earlier in self.workspace.extracts.glob("sales to *"):
            earlier.unlink()
        self._write(name, known.filter(pl.col("date") >= (since if day > FIRST else date.min)))
        news = known.filter(date=day - timedelta(1)) if day > FIRST else known
        recent = known.filter(pl.col("date") >= day - timedelta(4))
        stock = recent.group_by("location", "sku", maintain_order=True).agg(pl.sum("units"))
        due = recent.filter(pl.col("date") >= day - timedelta(2), pl.col("units") > 0)
        orders = due.select("location", "sku", "units", due_date=pl.col("date") + timedelta(2))
        self.distinct_bytes += len(news.write_csv()) + self._write("stock.csv", stock)
        self.distinct_bytes += self._write("open_orders.csv", orders)

    def correct_stock(self) -> None:
        stock = pl.read_csv(self.workspace.extracts / "stock.csv")
        self._write("stock.csv", stock.with_columns(stock["units"].scatter(0, 9999)))

    def _write(self, name: str, rows: pl.DataFrame) -> int:
        return (self.workspace.extracts / name).write_bytes(rows.write_csv().encode())


def night(workspace: Workspace, day: date, *, planning: bool) -> None:
    with steps_inline(), open_job(workspace, "purchase", day, (), print) as job:
        if planning:
            flow_of("purchase").run.fn(job)
        else:
            pipeline.take_in(job, pipeline.ingest(job))


def megabytes(path: Path) -> float:
    return sum(each.stat().st_size for each in (path, *path.rglob("*")) if each.is_file()) / 1e6


def year(name: str, sales: pl.DataFrame, nights: int) -> list[list[object]]:
    always = name == next(iter(_EXPORTS))
    rows: list[list[object]] = []
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace(Path(folder))
        workspace.extracts.mkdir()
        workspace.settings_file.write_text(_SETTINGS, encoding="utf-8")
        wholesaler, seconds = Wholesaler(workspace, sales, _EXPORTS[name]), []
        for number in range(1, nights + 1):
            day = FIRST + timedelta(number - 1)
            planning = always or not _TIMED_NIGHTS < number <= nights - _TIMED_NIGHTS
            wholesaler.export_night(day)
            seconds.append(measure(night, workspace, day, planning=planning).cpu_seconds)
            if number % _RERUN_EVERY == 0:
                wholesaler.correct_stock()
                night(workspace, day, planning=planning)
            if number in (_TIMED_NIGHTS, nights):
                usual = statistics.median(seconds[-_TIMED_NIGHTS:])
                out = megabytes(workspace.out) if always else ""
                sizes = megabytes(workspace.store), out, megabytes(workspace.private)
                rows.append([name, number, usual, wholesaler.distinct_bytes / 1e6, *sizes])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nights", type=int, default=365)
    parser.add_argument("--lines", type=int, default=200, help="SKUs times two depots")
    parser.add_argument("--ways", type=int, default=3, help="only the first so many")
    given = parser.parse_args()
    number = np.arange(given.lines)
    lines = pl.DataFrame(
        {
            "location": [f"depot-{each % _DEPOTS}" for each in number],
            "sku": [f"P{100_000 + each // _DEPOTS}" for each in number],
        }
    )
    random, days = np.random.default_rng(1), _HISTORY_DAYS + given.nights
    sold = daily_sales(number // _DEPOTS, days, random, size=20)
    sales = sales_rows(lines, sold, FIRST + timedelta(given.nights))
    header = ("Sales", "Night", "CPU seconds", "Baseline: the rows as CSV, MB")
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:
        years = pool.map(partial(year, sales=sales, nights=given.nights), [*_EXPORTS][: given.ways])
        print_table(
            f"{given.lines:,} lines, rerun with corrected stock every {_RERUN_EVERY} nights",
            (*header, "Store MB", "out MB", ".surtido MB"),
            chain.from_iterable(years),
        )


if __name__ == "__main__":
    main()
