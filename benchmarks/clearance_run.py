"""`surtido run clearance` from CSV extracts to published files, on two nights in a row.

The default is the source's size. `--references 10` is a quick look. It reads /proc, so needs Linux.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path
from threading import Thread

import polars as pl

from benchmarks.measure import measure, measure_in_child, print_table
from deployments.samples.clearance_given import FULL, ChainSize, generate

DAY = date(2024, 6, 1)
_SURTIDO = Path(sys.executable).with_name("surtido")


@dataclass
class Step:
    name: str
    started: float
    megabytes: float = 0.0


def write_chain(folder: Path, size: ChainSize) -> dict[str, int]:
    sample = generate(DAY, size)
    sample.write(folder)
    return {name: rows.height for name, rows in sample.extracts.items()}


def export_stock_again(folder: Path, day: date) -> None:
    path = folder / "extracts" / "stock.csv"
    pl.read_csv(path, infer_schema=False).with_columns(date=day).write_csv(path)


def read_extracts(folder: Path) -> None:
    for path in (folder / "extracts").iterdir():
        pl.read_csv(path)


def resident_megabytes(process: int) -> float:
    """Of a process and all that it started, such as Prefect's API."""
    try:
        status = Path(f"/proc/{process}/status").read_text()
        threads = Path(f"/proc/{process}/task").glob("*/children")
        children = [int(child) for path in threads for child in path.read_text().split()]
        own = int(status.split("VmRSS:")[1].split()[0]) / 1024
    except (OSError, IndexError):  # It has just ended.
        return 0.0
    return own + sum(map(resident_megabytes, children))


def children_cpu_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def run(folder: Path, day: date) -> list[Step]:
    """The steps that the command announces, and then its end."""
    command = [str(_SURTIDO), "run", "clearance", str(folder), "--date", str(day)]
    steps = [Step("Starting", time.perf_counter())]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as process:

        def listen() -> None:
            for line in process.stderr or ():
                if (name := line.strip().removesuffix("...")) != steps[-1].name:
                    steps.append(Step(name, time.perf_counter()))

        listener = Thread(target=listen)
        listener.start()
        while process.poll() is None:
            steps[-1].megabytes = max(steps[-1].megabytes, resident_megabytes(process.pid))
            time.sleep(0.05)
        listener.join()
    if process.returncode:
        sys.exit("\n".join(step.name for step in steps))
    return [*steps, Step("", time.perf_counter())]


def rows_of(steps: list[Step]) -> Iterator[list[object]]:
    for step, following in pairwise(steps):
        yield [step.name, following.started - step.started, round(step.megabytes)]
    peak = max(step.megabytes for step in steps)
    yield ["**Whole run** (target: 150 s, 4,096 MB)", steps[-1].started - steps[0].started, peak]


def describe_plan(folder: Path) -> str:
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    legs = pl.scan_csv(folder / "shipments.csv").select(pl.len()).collect().item()
    unmet = summary["totals"]["unmet_units"]
    return f"Gap {summary['gap']:.4%}, {legs:,} legs, {unmet:,} units of need unmet."


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in vars(FULL).items():
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--nights", type=int, default=2, help="each exports the stock again")
    given = parser.parse_args()
    size = replace(FULL, **{name: getattr(given, name) for name in vars(FULL)})
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        counts = measure_in_child(write_chain, folder, size).value
        print(f"{counts['stock']:,} stock rows and {counts['sales']:,} sales rows.")
        bare = measure(read_extracts, folder).seconds
        print(f"Baseline: Polars only reads the extracts, unchecked, in {bare:.1f} s.")
        for night in range(given.nights):
            day = DAY + timedelta(night)
            if night:
                measure_in_child(export_stock_again, folder, day)
            before = children_cpu_seconds()
            steps = run(folder, day)
            cpu = children_cpu_seconds() - before
            print_table(f"Night {night + 1}", ["Step", "Seconds", "Peak MB"], rows_of(steps))
            published = folder / "out" / "clearance" / str(day)
            print(f"\n{cpu:.0f} s of CPU. {describe_plan(published)}")


if __name__ == "__main__":
    main()
