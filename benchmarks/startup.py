"""How long commands take to get going: `uv run python -m benchmarks.startup`."""

import argparse
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from pathlib import Path

from benchmarks.measure import print_table
from deployments.prefect_server.connect import NO_TELEMETRY
from deployments.samples.purchase import generate

SURTIDO = str(Path(sys.executable).with_name("surtido"))
DAY = date(2024, 5, 3)
PYTHON = (sys.executable, "-P", "-c")
EMPTY_FLOW = "from prefect import flow; flow(lambda: None, name='empty')()"
THE_FLOW_ALONE = """
import datetime, pathlib, sys
from flows.purchase import run
from tasks.runtime.open_job import open_job
from tasks.runtime.workspace import Workspace
workspace, day = Workspace.at(pathlib.Path(sys.argv[1])), datetime.date.fromisoformat(sys.argv[2])
with open_job(workspace, "purchase", day, (), print) as job:
    run(job)
"""


def small_workspace(folder: Path) -> None:
    """Ten SKUs at two depots, with eight weeks of sales, and nothing ingested yet."""
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "extracts").mkdir(parents=True)
    lines = [f"{depot},S{sku}" for depot in ("north", "south") for sku in range(10)]
    sales = [
        f"{DAY - timedelta(days)},{line},{5 + (days * 7 + number) % 11}"
        for days in range(1, 57)
        for number, line in enumerate(lines)
    ]
    for name, rows in {"sales": sales, "stock": [f"{DAY},{line},20" for line in lines]}.items():
        (folder / f"extracts/{name}.csv").write_text("\n".join(["date,location,sku,units", *rows]))


def clean_environment(**more: str) -> dict[str, str]:
    own = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    return own | NO_TELEMETRY | more


@contextmanager
def running_server(folder: Path) -> Iterator[str]:
    small_workspace(folder)
    command = [SURTIDO, "serve", str(folder), "--port", "0", "--set", "purchase.schedule=off"]
    with subprocess.Popen(
        command, env=clean_environment(), stdout=subprocess.PIPE, text=True
    ) as it:
        try:
            said = (re.search(r"UI is at (\S+)", line) for line in it.stdout or ())
            yield f"{next(filter(None, said))[1]}/api"
        finally:
            it.terminate()
            it.communicate()


class Stopwatch:
    def __init__(self, small: Path, repeats: int) -> None:
        self.small, self.repeats = small, repeats

    def row(self, label: str, *command: str, **environment: str) -> tuple[object, ...]:
        """Medians, after one run that fills the caches."""
        _, *runs = (self._once(command, environment) for _ in range(self.repeats + 1))
        to_files, to_exit, cpu = map(statistics.median, zip(*runs, strict=True))
        return label, to_files or "", to_exit, cpu

    def _once(self, command: tuple[str, ...], environment: dict[str, str]) -> tuple[float, ...]:
        small_workspace(self.small)
        started, before = time.time(), os.times()
        subprocess.run(
            command, env=clean_environment(**environment), check=True, capture_output=True
        )
        ended, after = time.time(), os.times()
        folder = self.small / f"out/purchase/{DAY}"
        to_files = folder.stat().st_ctime - started if folder.exists() else 0.0
        return to_files, ended - started, sum(after[2:4]) - sum(before[2:4])


def rows(root: Path, repeats: int) -> Iterator[tuple[object, ...]]:
    demo, small, day = root / "demo", root / "small", str(DAY)
    generate(DAY).write(demo)
    watch, run = Stopwatch(small, repeats), (SURTIDO, "run", "purchase", str(small), "--date", day)
    yield watch.row("`surtido --help`", SURTIDO, "--help")
    yield watch.row("Baseline: importing Prefect", *PYTHON, "from prefect import flow")
    yield watch.row("`surtido check` on the demo", SURTIDO, "check", str(demo), "--date", day)
    with running_server(root / "served") as url:
        yield watch.row("Small plan, server running", *run, PREFECT_API_URL=url)
        label = "Baseline: an empty flow, server running"
        yield watch.row(label, *PYTHON, EMPTY_FLOW, PREFECT_API_URL=url)
    yield watch.row("Small plan, no server", *run)
    yield watch.row(
        "Baseline: the same flow on Prefect's temporary server",
        *(*PYTHON, THE_FLOW_ALONE, str(small), day),
        PREFECT_HOME=str(root / "prefect"),
        PREFECT_SERVER_EPHEMERAL_ENABLED="true",
        PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS="300",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="timed runs of each command")
    repeats = parser.parse_args().repeats
    with tempfile.TemporaryDirectory(prefix="surtido-") as root:
        header = ["Command", "To files (s)", "To exit (s)", "CPU (s)"]
        print_table("Start-up", header, rows(Path(root), repeats))


if __name__ == "__main__":
    main()
