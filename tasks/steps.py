"""The steps that begin and end every plan's flow."""

from dataclasses import replace

from schemas.settings import Settings
from tasks.bundle import Bundle, write_bundle
from tasks.ingest.stage import StagedFile, stage_files
from tasks.job import Job
from tasks.publish.draft import Draft
from tasks.publish.summary import read_summary
from tasks.publish.swap import finish_swaps, swapped_in
from tasks.step import step
from tasks.store.connection import writing
from tasks.store.published import record_plan
from tasks.validate.workspace import validate_files, validate_workspace


@step("Reading the extracts")
def ingest(job: Job[Settings]) -> list[StagedFile]:
    return stage_files(job)


@step("Checking the data")
def validate(job: Job[Settings], staged: list[StagedFile]) -> Bundle:
    """Commit the staged rows if all is well, and hand on the tables as of the plan date."""
    with writing(job.workspace) as store:
        inputs = validate_workspace(store, job, staged, job.workspace.bad_rows(job.plan))
        inputs.findings.stop_on_problems()
        facts = {"warnings": inputs.findings.warnings, "hashes": inputs.hashes}
        return write_bundle(job.scratch / "inputs", inputs.tables, **facts)


@step("Checking the data")
def take_in(job: Job[Settings], staged: list[StagedFile]) -> Bundle:
    """Commit the staged rows if each file is sound, leaving the checks of each date for later."""
    with writing(job.workspace) as store:
        taken = validate_files(store, job, staged, job.workspace.bad_rows(job.plan))
        taken.findings.stop_on_problems()
    facts = {"warnings": taken.findings.warnings, "hashes": taken.hashes}
    return write_bundle(job.scratch / "taken-in", {}, **facts)


@step("Publishing")
def publish(job: Job[Settings], draft: Draft) -> Draft:
    out = job.workspace.out
    folder = out / job.plan / job.date.isoformat()
    finish_swaps(folder.parent, out)
    with writing(job.workspace) as store:
        record_plan(store, job.plan, job.date, read_summary(draft.folder), draft.records.tables())
        with swapped_in(draft.folder, folder, out):
            store.commit()
        store.begin()
    return replace(draft, folder=folder)
