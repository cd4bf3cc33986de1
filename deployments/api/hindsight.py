"""`simulate` and `backfill`: what Surtido would have done on past dates."""

import datetime as dt
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl

from deployments.api import arguments
from deployments.api.in_process import import_prefect
from deployments.api.result import Result
from deployments.api.wording import in_the_callers_words
from schemas.catalogue import all_tables
from schemas.errors import count
from tasks.publish.files.csv_file import read_csv
from tasks.publish.files.summary import read_summary
from tasks.runtime.inline import steps_inline
from tasks.runtime.job import Job
from tasks.runtime.open_job import open_job
from tasks.runtime.progress import progress
from tasks.runtime.workspace import Workspace


class _Simulation(Result):
    def _heading(self) -> str:
        summary, saving = self.summary, self.summary["saving"]
        return (
            f"Simulation of {summary['from']} to {summary['to']}: costs {abs(saving):,.2f} "
            f"{'less' if saving >= 0 else 'more'} than the recent-average rule, and meets "
            f"{summary['policy']['fill_rate']:.1%} of demand"
        )


class _Backfill(Result):
    def _heading(self) -> str:
        summary = self.summary
        return (
            f"Backfill of the {summary['plan']} plan from {summary['from']} to {summary['to']}: "
            f"{count(len(summary['planned']), 'date')} planned, {len(summary['skipped'])} skipped"
        )


def simulate(
    workspace: str | os.PathLike[str],
    *,
    start: dt.date | str,
    end: dt.date | str,
    settings: Mapping[str, Any] | None = None,
) -> Result:
    """Replay the purchase plan against your past sales, as `surtido simulate` does.

    It is compared with a rule that orders by the recent average. New extracts are taken into the
    store, and published plans are not touched.

    Args:
        workspace: The folder that holds `extracts/` and `surtido.toml`.
        start: The first day, such as "2024-05-01".
        end: The last day, which is included.
        settings: Changes to `surtido.toml` for this call only, nested as in that file or with
            dotted names, such as {"purchase.cover_days": 7}.

    Returns:
        The files of `out/simulation/`. `summary["saving"]` is the rule's cost less the plan's,
        and `tables["trace"]` has each line's stock and orders in each period.

    Raises:
        BadInputError: The data, settings or dates are wrong.
    """
    import_prefect()
    from flows.simulate import SIMULATED_PLAN, run

    first = arguments.required_date(start, "start")
    with _opened(workspace, SIMULATED_PLAN, end, settings) as job:
        run.fn(job, first)
        return _result(_Simulation, job.workspace.out / "simulation")


def backfill(
    plan: str,
    workspace: str | os.PathLike[str],
    *,
    start: dt.date | str,
    end: dt.date | str,
    settings: Mapping[str, Any] | None = None,
) -> Result:
    """Replan past dates, each from what was known that morning, as `surtido backfill` does.

    New extracts are taken into the store, and published plans are not touched.

    Args:
        plan: The plan's name, such as "purchase".
        workspace: The folder that holds `extracts/` and `surtido.toml`.
        start: The first day, such as "2024-05-01".
        end: The last day, which is included.
        settings: Changes to `surtido.toml` for this call only, nested as in that file or with
            dotted names, such as {"purchase.cover_days": 7}.

    Returns:
        The files of `out/backfill/<plan>/`, which has a subfolder for each date in
        `summary["planned"]`. `summary["skipped"]` says why any other date has none.

    Raises:
        BadInputError: The data, settings or dates are wrong, or no date could be planned.
    """
    arguments.require_plan(plan)
    import_prefect()
    from flows.backfill import run
    from tasks.backfill import backfill_folder

    first = arguments.required_date(start, "start")
    with _opened(workspace, plan, end, settings) as job:
        run.fn(job, first)
        return _result(_Backfill, backfill_folder(job))


@contextmanager
def _opened(
    folder: str | os.PathLike[str],
    plan: str,
    end: dt.date | str,
    settings: Mapping[str, Any] | None,
) -> Iterator[Job[Any]]:
    last, given = arguments.required_date(end, "end"), list(arguments.assignments(settings))
    with (
        in_the_callers_words(of_frames=False),
        steps_inline(),
        open_job(Workspace.at(Path(folder)), plan, last, given, progress.info) as job,
    ):
        yield job


def _result(kind: type[Result], folder: Path) -> Result:
    tables = {file.stem: _read(file) for file in sorted(folder.glob("*.csv"))}
    return kind(summary=read_summary(folder), tables=tables, folder=folder, notes=())


def _read(file: Path) -> pl.DataFrame:
    """Columns that hold text in the input tables stay text, so that 007 keeps its zeros."""
    columns = (column for table in all_tables().values() for column in table.columns)
    texts = {column.name: pl.String for column in columns if column.type in ("id", "text")}
    inferred = pl.scan_csv(file, try_parse_dates=True, infer_schema_length=None, glob=False)
    types = inferred.collect_schema()
    return read_csv(file, {name: texts.get(name, kind) for name, kind in types.items()})
