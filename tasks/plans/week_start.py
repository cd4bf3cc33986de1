"""The day on which a weekly plan is due, where the settings leave it to the data."""

import tempfile
from pathlib import Path

from schemas.settings import Settings
from schemas.weekdays import WEEKDAYS, Weekday
from solvers.demand.coverage import days_per_row
from tasks.ingest.stage import stage_files
from tasks.runtime.job import Job
from tasks.runtime.workspace import Workspace
from tasks.store.connection import trying
from tasks.store.frames import fetch
from tasks.validate.workspace import validate_files


def usual_week_start(workspace: Workspace, plan: str, settings: Settings) -> Weekday:
    """Give the weekday of weekly sales rows, or else Monday. The workspace is not changed."""
    options = settings.options
    if options.days_between_runs != 7 or options.schedule or settings.week_start:
        return "mon"
    with tempfile.TemporaryDirectory(prefix="surtido-") as scratch:
        job = Job(workspace, plan, settings.date_at(), settings, Path(scratch))
        staged = stage_files(job)
        with trying(workspace, job.scratch) as store:
            validate_files(store, job, staged, job.scratch / "bad-rows.csv")
            days = fetch(store, "SELECT DISTINCT date FROM sales")["date"]
    return WEEKDAYS[days[0].weekday() if days_per_row(days) == 7 else 0]
