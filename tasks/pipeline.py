"""The steps that begin and end every plan's flow."""

from dataclasses import replace

from schemas.settings import Settings
from tasks.ingest.stage import StagedFile, stage_files
from tasks.publish.delivery.drop_folder import require_drop_folder
from tasks.publish.draft import Draft
from tasks.publish.publication import publish_draft
from tasks.publish.review import ApprovalNeededError, Review, review_draft
from tasks.runtime.alerts import notify
from tasks.runtime.bundle import PlanInputs, save_tables
from tasks.runtime.job import Job
from tasks.runtime.step import step
from tasks.safeguards.freshness import stale_extracts
from tasks.store.connection import writing
from tasks.validate.workspace import validate_files, validate_workspace


@step("Reading the extracts")
def ingest(job: Job[Settings]) -> list[StagedFile]:
    return stage_files(job)


@step("Checking the data")
def validate(job: Job[Settings], staged: list[StagedFile]) -> PlanInputs:
    """Commit the staged rows if all is well, and hand on the tables as of the plan date."""
    with writing(job.workspace) as store:
        inputs = validate_workspace(store, job, staged, job.workspace.bad_rows(job.plan))
        bundle = inputs.handed_on(job)
    if job.date == job.settings.date_at() and (stale := stale_extracts(job, inputs.tables)):
        title = f"The extracts for the {job.plan} plan of {job.date} are stale"
        notify(job.workspace, job.settings.notify, title, "\n".join(stale))
    return bundle


@step("Checking the data")
def take_in(job: Job[Settings], staged: list[StagedFile]) -> PlanInputs:
    """Commit the staged rows if each file is sound, leaving the checks of each date for later."""
    with writing(job.workspace) as store:
        taken = validate_files(store, job, staged, job.workspace.bad_rows(job.plan))
        taken.findings.stop_on_problems()
    no_tables = save_tables(job.scratch / "taken-in", {})
    return PlanInputs(no_tables, warnings=taken.findings.warnings, hashes=taken.hashes)


def publish(job: Job[Settings], draft: Draft) -> Draft:
    """Put the plan in place and deliver it, or raise ApprovalNeededError with nothing changed."""
    found = review(job, draft)
    draft = replace(draft, notes=found.notes, changes=found.changes)
    if found.question and not (job.consent.any_plan or job.consent.one_plan == found.token):
        raise ApprovalNeededError(found.question, found.token, draft)
    return put_in_place(job, draft)


@step("Comparing with earlier plans")
def review(job: Job[Settings], draft: Draft) -> Review:
    require_drop_folder(job)
    return review_draft(job, draft)


@step("Publishing")
def put_in_place(job: Job[Settings], draft: Draft) -> Draft:
    return publish_draft(job, draft)
