"""Read and validate a workspace without changing it, and without Prefect."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from schemas.errors import Findings
from schemas.settings import Settings
from tasks.ingest.extract import Extract
from tasks.ingest.folder import list_files
from tasks.ingest.formats.detect import holds_tables
from tasks.ingest.stage import StagedFile, stage_files
from tasks.runtime.bundle import PlanInputs
from tasks.runtime.job import Job
from tasks.runtime.settings import load_settings
from tasks.runtime.workspace import Workspace
from tasks.safeguards.screening import Approval, screened_inputs
from tasks.store.connection import trying
from tasks.validate.workspace import Inputs


@dataclass(frozen=True)
class CheckResult:
    """How each file was understood, and what a run would find wrong."""

    date: date
    extracts: list[Extract]
    """Without their rows."""
    findings: Findings


def check_workspace(
    workspace: Workspace, plan: str, day: date | None, assignments: Sequence[str]
) -> CheckResult:
    """Find every problem and warning that a run would, on a copy of the store."""
    with tempfile.TemporaryDirectory(prefix="surtido-") as scratch:
        job, staged, inputs = _try_out(workspace, plan, day, assignments, Path(scratch))
    extracts = [part.heading for file in staged for part in file.extracts or ()]
    return CheckResult(job.date, extracts, inputs.findings)


def trial_inputs(
    workspace: Workspace, plan: str, day: date | None, assignments: Sequence[str], scratch: Path
) -> tuple[Job[Settings], PlanInputs]:
    """Give the job and the inputs that a run would plan from, with their files in `scratch`."""
    job, _, inputs = _try_out(workspace, plan, day, assignments, scratch)
    return job, inputs.handed_on(job)


def _try_out(
    workspace: Workspace, plan: str, day: date | None, assignments: Sequence[str], scratch: Path
) -> tuple[Job[Settings], list[StagedFile], Inputs]:
    settings, problems = load_settings(workspace, plan, assignments)
    job = Job(workspace, plan, day or settings.date_at(), settings, scratch)
    staged = stage_files(job, unchanged_too=True)
    # This list outlives the check, but only comes to exist if there is something to put in it.
    full_list = Path(f"{scratch}-lists", workspace.bad_rows(plan).name)
    with trying(workspace, job.scratch) as store:
        inputs, screening = screened_inputs(store, job, staged, full_list, Approval())
    if screening and screening.answer is None:
        would = "be held" if settings.safeguards == "hold" else "alert"
        inputs.findings.warnings[:0] = (
            f"A run would {would}: {d.problem}" for d in screening.doubts
        )
    inputs.findings.problems[:0] = problems
    return job, staged, inputs


def misplaced_exports(workspace: Workspace) -> list[str]:
    """Name the exports that lie in the workspace itself, if extracts is empty."""
    if list_files(workspace.extracts):
        return []
    names = (path.name for path in workspace.root.iterdir() if path.is_file() and path.suffix)
    return sorted(filter(holds_tables, names))
