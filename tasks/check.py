"""Read and validate a workspace without changing it, and without Prefect."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from schemas.errors import Findings
from tasks.ingest.extract import Extract
from tasks.ingest.reader import list_files
from tasks.ingest.reader.formats import holds_tables
from tasks.ingest.stage import stage_files
from tasks.job import Job
from tasks.settings_file import load_settings
from tasks.store.connection import trying
from tasks.validate.workspace import validate_workspace
from tasks.workspace import Workspace


@dataclass(frozen=True)
class CheckResult:
    date: date
    extracts: list[Extract]
    """Without their rows."""
    findings: Findings


def check_workspace(
    workspace: Workspace, plan: str, day: date | None, assignments: Sequence[str]
) -> CheckResult:
    settings, problems = load_settings(workspace, plan, assignments)
    with tempfile.TemporaryDirectory(prefix="surtido-") as scratch:
        job = Job(workspace, plan, day or settings.date_at(), settings, Path(scratch))
        staged = stage_files(job, unchanged_too=True)
        # This list outlives the check, but only comes to exist if there is something to put in it.
        full_list = Path(f"{scratch}-lists", workspace.bad_rows(plan).name)
        with trying(workspace, job.scratch) as store:
            findings = validate_workspace(store, job, staged, full_list).findings
    extracts = [part.heading for file in staged for part in file.extracts or ()]
    return CheckResult(
        job.date, extracts, Findings(problems + findings.problems, findings.warnings)
    )


def misplaced_exports(workspace: Workspace) -> list[str]:
    """Tables that lie in the workspace itself, while extracts is empty."""
    if list_files(workspace.extracts):
        return []
    names = (path.name for path in workspace.root.iterdir() if path.is_file() and path.suffix)
    return sorted(filter(holds_tables, names))
