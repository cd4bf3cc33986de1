"""The steps of a backfill that are the same for every plan."""

import hashlib
import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from importlib.metadata import version
from pathlib import Path

from schemas.errors import BadInputError, Problem
from schemas.settings import Settings
from schemas.table import Tables
from tasks.as_of import as_of
from tasks.plans.catalogue import plan_named
from tasks.publish.draft import Draft, empty_draft_folder
from tasks.publish.files.summary import BackfillSummary, describe_run, write_summary
from tasks.publish.swap import finish_swaps, replace_files, swapped_in
from tasks.runtime.bundle import PlanInputs, save_tables
from tasks.runtime.inline import steps_inline
from tasks.runtime.job import Job
from tasks.runtime.step import step
from tasks.store.connection import reading
from tasks.validate.workspace import check_date

_FINGERPRINT = ".inputs"


@dataclass(frozen=True)
class Replanned:
    """What became of one date of a backfill."""

    date: date
    folder: Path | None
    """Where the date's plan is; None if the date was skipped."""
    problems: tuple[Problem, ...] = ()
    is_new: bool = False
    """False if an earlier backfill had planned it from the same inputs."""


def backfill_folder(job: Job[Settings]) -> Path:
    return job.workspace.out / "backfill" / job.plan


def dates_to_replan(job: Job[Settings], first: date) -> list[date]:
    if all(table.kind == "reference" for table in job.tables.values()):
        message = f"The {job.plan} plan has no dated inputs, so every date gives the same plan."
        raise BadInputError([Problem(message, "Use surtido run.")])
    return [first + timedelta(days) for days in range((job.date - first).days + 1)]


@step()
def replan(
    job: Job[Settings],
    taken_in: PlanInputs,
    day: date,
    draft_plan: Callable[[Job[Settings], PlanInputs], Draft],
) -> Replanned:
    """Plan one date, unless it has no usable data or was already planned from the same data."""
    job = replace(job, date=day, scratch=job.scratch / day.isoformat())
    folder = backfill_folder(job) / day.isoformat()
    with reading(job.workspace) as store:
        tables, findings = check_date(store, job)
    if findings.problems:
        return Replanned(day, None, tuple(findings.problems))
    fingerprint, known = _fingerprint(job, tables), folder / _FINGERPRINT
    if known.exists() and known.read_text(encoding="utf-8") == fingerprint:
        known.touch()  # It expires by its age.
        return Replanned(day, folder)
    inputs = replace(
        taken_in,
        saved=save_tables(job.scratch / "inputs", tables),
        warnings=[*taken_in.warnings, *findings.warnings],
    )
    try:
        with steps_inline():
            draft = draft_plan(job, inputs)
    except BadInputError as error:
        return Replanned(day, None, error.problems)
    (draft.folder / _FINGERPRINT).write_text(fingerprint, encoding="utf-8")
    return Replanned(day, draft.folder, is_new=True)


@step()
def save_date(job: Job[Settings], done: Replanned) -> Replanned:
    """Move a newly made plan from the working folder into `out/backfill`."""
    if done.folder is None or not done.is_new:
        return done
    folder = backfill_folder(job) / done.date.isoformat()
    finish_swaps(folder.parent, job.workspace.out)
    with swapped_in(done.folder, folder, job.workspace.out):
        pass
    shutil.rmtree(job.scratch / done.date.isoformat(), ignore_errors=True)
    return replace(done, folder=folder)


@step("Comparing the plans with what happened")
def evaluate(job: Job[Settings], taken_in: PlanInputs, dates: list[Replanned]) -> BackfillSummary:
    """Write the backfill's summary, and whatever the plan's own evaluation adds."""
    plans = {done.date: done.folder for done in dates if done.folder}
    if not plans:
        raise BadInputError(_nothing_replanned(taken_in, dates))
    summary: BackfillSummary = {
        **describe_run(job, taken_in, ()),
        "from": dates[0].date.isoformat(),
        "to": job.date.isoformat(),
        "planned": [day.isoformat() for day in plans],
        "skipped": {str(done.date): _reason(done.problems) for done in dates if not done.folder},
        "totals": {},
    }
    files = empty_draft_folder(job.scratch)
    if evaluate_backfill := plan_named(job.plan).evaluate_backfill:
        with reading(job.workspace) as store:
            later = replace(job, date=date(9000, 1, 1))
            hindsight, _ = as_of(store, later, frozenset(job.tables), all_history=True)
        summary = evaluate_backfill(job, plans, hindsight, summary, files)
    write_summary(summary, files)
    replace_files(files, backfill_folder(job))
    return summary


def _reason(problems: Sequence[Problem]) -> str:
    return " ".join(str(replace(problem, fix="")) for problem in problems[:3])


def _nothing_replanned(taken_in: PlanInputs, dates: list[Replanned]) -> list[Problem]:
    first, last = dates[0], dates[-1]
    message = f"Every date from {first.date} to {last.date} was skipped."
    fix = " ".join(["Each needs the data of its own morning.", *taken_in.warnings[:3]])
    return [Problem(message, fix, "--from"), *last.problems]


def _fingerprint(job: Job[Settings], tables: Tables) -> str:
    """Hash the version, settings and rows. The rows' order and files make no difference."""
    rows = {
        name: table.drop("file", "row", strict=False).hash_rows().sum()
        for name, table in sorted(tables.items())
    }
    inputs = (version("surtido"), job.settings.model_dump_json(), rows)
    return hashlib.sha256(repr(inputs).encode()).hexdigest()
