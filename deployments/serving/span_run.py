"""A served backfill or simulation."""

from datetime import date, timedelta
from typing import Any, Literal

from prefect import Flow, get_run_logger
from prefect.client.schemas.objects import State
from prefect.states import Completed

from deployments.serving.form import Form, as_assignments, field, read_form, settings_form
from deployments.serving.served_run import ServedRun
from flows import backfill, simulate
from flows.simulate import SIMULATED_PLAN
from schemas.errors import BadInputError, Problem
from schemas.plans import PLANS
from tasks.plans.in_use import plans_in_use
from tasks.publish.artifacts import describe_span, show
from tasks.runtime.alerts import reporting_failure
from tasks.runtime.open_job import open_job
from tasks.runtime.runners import using_task_runner

SPAN_FLOWS = {
    "backfill": "Replan past dates with what was known then",
    "simulate": f"See what the {SIMULATED_PLAN} plan would have saved on past sales",
}
_USUAL_DAYS = 28


def span_form(name: str) -> Form:
    form = {
        "first_date": field(date, f"The first day. Blank: the span is {_USUAL_DAYS} days."),
        "date": field(date, "The last day. Blank: the day before the run."),
    }
    if name == "backfill":
        plans: Any = Literal
        form["plan"] = field(plans[tuple(PLANS)], "Blank: the first that has data.")
    return form | settings_form(SIMULATED_PLAN)


def run_span(name: str, answers: dict[str, Any]) -> State[Any]:
    run = ServedRun.current()
    with reporting_failure(run.workspace, f"The {name} run", run.assignments, run.link):
        changed = read_form(span_form(name), answers)
        usual_plan = plans_in_use(run.workspace)[0] if name == "backfill" else SIMULATED_PLAN
        plan = changed.pop("plan", usual_plan)
        last = changed.pop("date", None) or run.timetable(plan).date_of(run.due) - timedelta(1)
        first = changed.pop("first_date", None) or last - timedelta(_USUAL_DAYS - 1)
        if changed and plan != SIMULATED_PLAN:
            message = f"The form's settings are those of {SIMULATED_PLAN}, and not of {plan}."
            raise BadInputError([Problem(message, "Leave them blank.", "form")])
        title = f"{name} {plan} {first} to {last}"
        run.rename(title, changed)
        assignments = [*run.assignments, *as_assignments(plan, changed)]
        with (
            open_job(run.workspace, plan, last, assignments, get_run_logger().info) as job,
            using_task_runner(job.settings),
        ):
            flow: Flow[..., Any] = backfill.run if name == "backfill" else simulate.run
            summary = flow.fn(job, first)
        show(describe_span(name, title, summary))
    return Completed(message=f"The files are under {run.workspace.out}.")
