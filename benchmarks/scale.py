"""`surtido run` for each plan, from extracts to published files, at its usual size and ten times.

The baseline is Polars reading the same extracts, unchecked.
"""

import argparse
import tempfile
from collections.abc import Iterator, Sequence
from importlib import import_module
from pathlib import Path

import polars as pl

from benchmarks.command import Command, measure_command
from benchmarks.measure import measure_in_child, print_table
from benchmarks.report_opening import seconds_to_open
from schemas.plans import PLANS
from tasks.publish.files.summary import read_summary

_HEADER = (
    *("Plan", "Size", "Seconds", "Peak MB", "Gap"),
    *("Report MB", "Opens in", "Bare read: seconds", "Peak MB"),
)


def read_extracts(folder: Path) -> None:
    for path in (folder / "extracts").iterdir():
        pl.read_parquet(path) if path.suffix == ".parquet" else pl.read_csv(path)


def run(plan: str, times: float, assignments: Sequence[str]) -> tuple[list[object], Command]:
    workspace = import_module(f"benchmarks.workspaces.{plan.replace('-', '_')}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        size = measure_in_child(workspace.write, folder, times).value
        bare = measure_in_child(read_extracts, folder)
        settings = (f"--set={assignment}" for assignment in assignments)
        command = measure_command("run", plan, folder, "--date", workspace.DAY, *settings)
        published = folder / "out" / plan / str(workspace.DAY)
        summary, report = read_summary(published), published / "report.html"
        return [
            *(plan, size, command.seconds, command.peak_megabytes),
            "Optimal" if summary["status"] == "optimal" else f"{summary['gap']:.2%}",
            *(report.stat().st_size / 1024**2, seconds_to_open(report)),
            *(bare.seconds, bare.peak_megabytes),
        ], command


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plans", nargs="+", choices=PLANS, default=list(PLANS))
    parser.add_argument("--times", nargs="+", type=float, default=[1, 10], help="the usual size")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    parser.add_argument("--steps", action="store_true", help="also list each run's steps")
    options = parser.parse_args()
    commands: dict[str, Command] = {}

    def rows() -> Iterator[list[object]]:
        for plan in options.plans:
            for times in options.times:
                row, commands[f"{plan} at {times:g} times"] = run(plan, times, options.set)
                yield row

    print_table("Whole runs", _HEADER, rows())
    for title, command in commands.items() if options.steps else ():
        steps = ((step.name, step.seconds, step.megabytes) for step in command.steps)
        print_table(title, ("Step", "Seconds", "Peak MB"), steps)


if __name__ == "__main__":
    main()
