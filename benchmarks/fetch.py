"""Fetch a long history from PostgreSQL, beside psql's own copy, and then fetch the next night.

It starts its own server on 127.0.0.1, from Debian's postgresql package.
"""

import argparse
import gc
import resource
import subprocess
import tempfile
import time
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

from benchmarks.measure import measure_in_child, print_table
from flows import fetch as fetch_flow
from tasks import pipeline
from tasks.runtime.inline import steps_inline
from tasks.runtime.open_job import open_job
from tasks.runtime.workspace import Workspace
from tests.servers import execute, program, running_postgresql

DAYS = 1000
SALES = "select date, location, sku, units from moves where date >= :since"


def sell(url: str, lines: int, first: date, last: date) -> None:
    execute(
        url,
        f"insert into moves select day, 'store-' || line % 10, 'SKU-' || line / 10, "
        f"(line * 7 + extract(doy from day)) % 13 + 1 "
        f"from generate_series(date '{first}', date '{last}', '1 day') as day, "
        f"generate_series(0, {lines - 1}) as line",
        "vacuum analyze moves",
    )


def fetch(root: Path) -> str:
    gc.set_threshold(100_000)  # As the command does.
    with steps_inline(), open_job(Workspace.at(root), "purchase", None, (), print) as job:
        return fetch_flow.run.fn(job, False)[0].partition(": ")[2]


def accept(root: Path) -> str:
    """Do what a run does before it plans: check, store and let the inputs through."""
    with steps_inline(), open_job(Workspace.at(root), "purchase", None, (), print) as job:
        inputs = pipeline.validate(job, pipeline.read_extracts(job))
        pipeline.accept_inputs(job, inputs.screening, ())
    return ""


def copy_with_psql(url: str, target: Path) -> tuple[float, float]:
    """Give its seconds and its CPU seconds."""
    query = SALES.replace(":since", "'1900-01-01'")
    command = [program("psql", "postgresql"), url.replace("+psycopg", ""), "-qc"]
    before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    subprocess.run([*command, f"\\copy ({query}) to '{target}' csv"], check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return time.perf_counter() - started, cpu


def cases(root: Path, url: str, rows: int) -> Iterator[tuple[object, ...]]:
    eve, lines = date.today() - timedelta(1), rows // DAYS
    columns = "date date, location text, sku text, units numeric(12, 3)"
    execute(url, f"create table moves ({columns})", "create index on moves (date)")
    sell(url, lines, eve - timedelta(DAYS), eve - timedelta(1))
    stock = f"select location, sku, 50 as units from moves where date = '{eve - timedelta(1)}'"
    settings = f'[sources.erp]\nurl = "{url}"\nqueries = {{ sales = "{SALES}", stock = "{stock}" }}'
    (root / "extracts").mkdir()
    (root / "surtido.toml").write_text(settings, encoding="utf-8")
    yield "psql's \\copy to CSV", "", *copy_with_psql(url, root / "copy.csv"), ""
    steps = {"First fetch": fetch, "Checking and storing it": accept, "Next night's fetch": fetch}
    for name, step in steps.items():
        done = measure_in_child(step, root)
        yield name, done.value, done.seconds, done.cpu_seconds, done.peak_megabytes
        if step is accept:
            sell(url, lines, eve, eve)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=5_000_000)
    rows = parser.parse_args().rows
    with tempfile.TemporaryDirectory() as folder, running_postgresql() as server:
        header = ("Step", "Fetched", "Seconds", "CPU seconds", "Peak MB")
        print_table("From PostgreSQL", header, cases(Path(folder), f"{server}/postgres", rows))


if __name__ == "__main__":
    main()
