"""A served run of a plan, from its form to its approval and publication."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from threading import Event, Thread
from typing import Any

import httpx
from prefect import get_run_logger, pause_flow_run, resume_flow_run
from prefect.client.schemas.objects import State
from prefect.exceptions import FlowPauseTimeout
from prefect.input import RunInput
from prefect.states import Cancelled, Completed
from pydantic import Field

from deployments.serving.form import (
    Form,
    as_assignments,
    field,
    read_form,
    settings_form,
)
from deployments.serving.served_run import ServedRun
from deployments.serving.timetable import Timetable
from flows.catalogue import flow_of
from schemas.catalogue import options_class
from schemas.errors import SurtidoError
from schemas.operations import OrderOperation
from tasks.publish.artifacts import describe_plan, show
from tasks.publish.completion import completed_since
from tasks.publish.delivery.dispatch import TOO_LATE
from tasks.publish.draft import Draft
from tasks.publish.review import ApprovalNeededError
from tasks.review.decisions import Decision, decisions
from tasks.runtime.alerts import reporting_failure
from tasks.runtime.job import Consent
from tasks.runtime.open_job import open_job
from tasks.runtime.runners import using_task_runner
from tasks.safeguards.hold import HeldError

_TIME_TO_PUBLISH = timedelta(minutes=20)
"""A yes at the last moment is followed by a wait for the workspace, and by the run itself."""


class Approval(RunInput):
    approve: bool = Field(False, title="Publish this plan", description="Leave it off to refuse.")


class OrderApproval(Approval):
    cancelled: bool = Field(
        False,
        title="Our unlisted order was cancelled",
        description="Leave it off if the order that the ERP does not list is still to come.",
    )


def plan_form(plan: str) -> Form:
    form = {"date": field(date, "The morning to plan. Blank: the day of the run.")}
    form |= settings_form(plan)
    if issubclass(options_class(plan), OrderOperation):
        about = (
            "Deliver the order even if it replaces one already delivered, or is for a later date."
        )
        form["confirm_delivery"] = field(bool, about)
    return form


def run_plan(plan: str, answers: dict[str, Any]) -> State[Any]:
    run = ServedRun.current()
    with reporting_failure(run.workspace, f"The {plan} run", run.assignments, run.link):
        changed, timetable = read_form(plan_form(plan), answers), run.timetable(plan)
    asked, delivery = changed.pop("date", None), changed.pop("confirm_delivery", False)
    day = asked or timetable.date_of(run.due)
    what = f"The {plan} plan of {day}"
    with reporting_failure(run.workspace, what, run.assignments, run.link):
        run.rename(f"{plan} {day}", changed)
        if not asked and run.is_unattended and timetable.is_stale(run.due, datetime.now(UTC)):
            return Completed(name="Skipped", message=f"{what} is too late to be of use.")
        if run.is_unattended and completed_since(run.workspace, plan, day, run.due):
            said = f"{what} was published after this run was due, and stands."
            return Completed(name="Skipped", message=said)
        cutoff = None if asked else timetable.cutoff_after(run.due) + _TIME_TO_PUBLISH
        consent = Consent(delivery=delivery, cutoff=cutoff, will_ask=True)
        while True:
            started = datetime.now(UTC)
            try:
                published = _plan(run, plan, day, as_assignments(plan, changed), consent)
                break
            except ApprovalNeededError as error:
                waiting = error
            # The workspace is free meanwhile, so the yes holds only if the plan comes out the same.
            with _answered_in_workbench(run, plan, day, started) as decided:
                answer = _ask(run, waiting, timetable, again=consent.one_plan is not None)
            if decided and decided[0].kind == "approval":
                return Completed(message=f"{what} was approved in the workbench, and is published.")
            if not answer.approve:
                return Cancelled(name="Refused", message=f"{what} was refused, and not published.")
            consent = replace(consent, one_plan=waiting.token)
            if isinstance(waiting, HeldError):
                cancelled = isinstance(answer, OrderApproval) and answer.cancelled
                consent = replace(consent, hold=waiting.hold.token, cancelled=cancelled)
    if undelivered := TOO_LATE if TOO_LATE in published.notes else published.undelivered:
        run.notify(f"{what} was not delivered", undelivered)
    return Completed(message=f"{what} is published. {undelivered}".strip())


def _plan(run: ServedRun, plan: str, day: date, changed: list[str], consent: Consent) -> Draft:
    assignments = [*run.assignments, *changed]
    with (
        open_job(run.workspace, plan, day, assignments, get_run_logger().info, consent) as job,
        using_task_runner(job.settings),
    ):
        try:
            published = flow_of(plan).run.fn(job)
        except ApprovalNeededError as waiting:
            doubts = waiting.hold.problems if isinstance(waiting, HeldError) else []
            draft = replace(waiting.draft, notes=(*map(str, doubts), *waiting.draft.notes))
            show(describe_plan(draft, f"The {plan} plan of {day} awaits approval"))
            raise
        artifacts = describe_plan(published, f"The {plan} plan of {day} is published")
    with suppress(httpx.HTTPError):  # The order is out, and must not be reported as failed.
        show(artifacts)
    return published


@contextmanager
def _answered_in_workbench(
    run: ServedRun, plan: str, day: date, since: datetime
) -> Iterator[list[Decision]]:
    """Resume the paused run when a planner answers there, and put that answer in the list.

    The run looks for itself, so the workbench needs no way into whichever server it belongs to.
    """
    decided, ended = list[Decision](), Event()

    def watch() -> None:
        while not ended.wait(1):
            with suppress(Exception):  # It may not have paused yet, so the next look tries again.
                made = (each for each in decisions(run.workspace, plan, day) if each.at >= since)
                decided[:] = [each for each in made if each.kind in ("approval", "refusal")][-1:]
                if decided:
                    resume_flow_run(run.flow_run.id, run_input={"approve": False})

    Thread(target=watch, daemon=True).start()
    try:
        yield decided
    finally:
        ended.set()


def _ask(
    run: ServedRun, waiting: ApprovalNeededError, timetable: Timetable, *, again: bool
) -> Approval:
    now = datetime.now(UTC)
    deadline = timetable.approval_deadline(run.due, now)
    by = f"{deadline.astimezone(timetable.zone):%H:%M on %Y-%m-%d}"
    changed = "The inputs or the published plan changed after the last yes. " if again else ""
    question, kind = f"{changed}{waiting.question} Answer by {by}.", Approval
    if isinstance(waiting, HeldError):
        # The form's text is read as Markdown, so users' names stay in the artifacts.
        hold = waiting.hold
        question = f"{changed}{hold.title}: the safeguards doubt it. Answer by {by}."
        run.notify(hold.title, f"{question}\n{hold}")
        kind = OrderApproval if hold.has_unlisted_orders else Approval
    else:
        run.notify("A plan awaits approval", question)
    form = kind.with_initial_data(description=f"{question} The plan is under Artifacts.")
    seconds = math.ceil((deadline - now).total_seconds())
    try:
        return pause_flow_run(wait_for_input=form, timeout=seconds, poll_interval=2)
    except FlowPauseTimeout:
        raise SurtidoError(f"Nobody approved it by {by}, so nothing was published.") from None
