"""The steps that begin and end every plan's flow."""

from dataclasses import dataclass, replace

from schemas.operations import OrderOperation
from schemas.settings import Settings
from tasks.ingest.stage import StagedFile, stage_files
from tasks.publish.delivery.location import require_drop_folder
from tasks.publish.draft import Draft
from tasks.publish.publication import publish_draft
from tasks.publish.review import ApprovalNeededError, Review, review_draft
from tasks.review.kept import keep_run
from tasks.runtime.alerts import notify
from tasks.runtime.bundle import PlanInputs, save_tables
from tasks.runtime.job import Job
from tasks.runtime.step import step
from tasks.safeguards.checks.order_size import order_size_doubts
from tasks.safeguards.doubt import Doubt
from tasks.safeguards.freshness import stale_extracts
from tasks.safeguards.hold import HeldError, Hold, approval_for, keep_hold, let_through
from tasks.safeguards.screening import Approval, Screening, screened_inputs
from tasks.sources.steps import fetch_for_run
from tasks.store.connection import reading, writing
from tasks.validate.workspace import validate_files


def ingest(job: Job[Settings]) -> list[StagedFile]:
    """Fetch the sources, unless the run looks back on past dates, and read what is new."""
    if job.live:
        fetch_for_run(job)
    return read_extracts(job)


@step("Reading the extracts")
def read_extracts(job: Job[Settings]) -> list[StagedFile]:
    return stage_files(job)


read_extracts.name = ingest.__name__


@dataclass(frozen=True)
class ScreenedInputs(PlanInputs):
    screening: Screening


def validate(job: Job[Settings], staged: list[StagedFile]) -> ScreenedInputs:
    """Commit the staged rows if all is well, and hand on the tables as of the plan date."""
    # An argument of the step, so that a result is not reused once the approval has changed.
    return check_inputs(job, staged, approval_for(job))


@step("Checking the data")
def check_inputs(
    job: Job[Settings], staged: list[StagedFile], approval: Approval
) -> ScreenedInputs:
    with writing(job.workspace) as store:
        full_list = job.workspace.bad_rows(job.plan)
        inputs, screening = screened_inputs(store, job, staged, full_list, approval)
        bundle = inputs.handed_on(job)
    assert screening is not None  # Inputs with problems are not handed on.
    if job.date == job.settings.date_at() and (stale := stale_extracts(job, inputs.tables)):
        title = f"The extracts for the {job.plan} plan of {job.date} are stale"
        notify(job.workspace, job.settings.notify, title, "\n".join(stale))
    return ScreenedInputs(bundle.saved, bundle.warnings, bundle.hashes, screening)


check_inputs.name = validate.__name__  # The UI shows the step under the name that the flow calls.


@step("Checking the data")
def take_in(job: Job[Settings], staged: list[StagedFile]) -> PlanInputs:
    """Commit the staged rows if each file is sound, leaving the checks of each date for later."""
    with writing(job.workspace) as store:
        taken = validate_files(store, job, staged, job.workspace.bad_rows(job.plan))
        taken.findings.stop_on_problems()
    no_tables = save_tables(job.scratch / "taken-in", {})
    return PlanInputs(no_tables, warnings=taken.findings.warnings, hashes=taken.hashes)


def safeguard(job: Job[Settings], inputs: ScreenedInputs, draft: Draft) -> Draft:
    """Give the draft back if the inputs and the order are believed or approved, or else hold it.

    Raises HeldError, after an alert.
    """
    screening, what = inputs.screening, f"The {job.plan} plan of {job.date}"
    doubts = tuple(doubt_the_order(job, inputs, draft))
    if doubts and screening.answer is None:
        hold, found = Hold(screening.token, f"{what} is held", doubts), review(job, draft)
        if not job.consent.will_ask:
            notify(job.workspace, job.settings.notify, hold.title, str(hold))
        hold_run(job, hold)
        keep_run(job, draft, f"{hold.title}.", screening, doubts)
        raise HeldError(hold, found.token, replace(draft, notes=found.notes, changes=found.changes))
    if doubts and screening.answer == "warned" and not screening.is_repeated:
        hold = Hold(screening.token, f"{what} is in doubt, and is published all the same", doubts)
        notify(job.workspace, job.settings.notify, hold.title, str(hold))
    accept_inputs(job, screening, doubts)
    return draft


@step("Applying the safeguards")
def doubt_the_order(job: Job[Settings], inputs: ScreenedInputs, draft: Draft) -> list[Doubt]:
    """Give the doubts about the inputs or, if there are none, those about the order's size."""
    screening = inputs.screening
    if screening.doubts or not isinstance(job.settings.options, OrderOperation):
        return list(screening.doubts)
    orders, position = draft.records.table("orders"), screening.baseline.position
    with reading(job.workspace) as store:
        return list(order_size_doubts(store, job, inputs, orders, position))


@step("Holding the plan")
def hold_run(job: Job[Settings], hold: Hold) -> None:
    keep_hold(job, hold)


@step("Applying the safeguards")
def accept_inputs(job: Job[Settings], screening: Screening, doubts: tuple[Doubt, ...]) -> None:
    let_through(job, screening, doubts)


def publish(job: Job[Settings], draft: Draft) -> Draft:
    """Put the plan in place and deliver it, or raise ApprovalNeededError with nothing changed."""
    found = review(job, draft)
    draft = replace(draft, notes=found.notes, changes=found.changes)
    question = found.question
    if job.consent.draft_only:
        question = question or f"The {job.plan} plan of {job.date} awaits approval."
    if question and not (job.consent.any_plan or job.consent.one_plan == found.token):
        keep_run(job, draft, question)
        raise ApprovalNeededError(question, found.token, draft)
    published = put_in_place(job, draft)
    keep_run(job, draft, published.undelivered)
    return published


@step("Comparing with earlier plans")
def review(job: Job[Settings], draft: Draft) -> Review:
    require_drop_folder(job)
    return review_draft(job, draft)


@step("Publishing")
def put_in_place(job: Job[Settings], draft: Draft) -> Draft:
    return publish_draft(job, draft)
