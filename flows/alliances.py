"""The alliances plan: from demand and prices to who buys with whom."""

from prefect import flow

from tasks.alliances.steps import AllianceJob, render, solve, vary, verify
from tasks.bundle import Bundle
from tasks.publish.draft import Draft
from tasks.steps import ingest, publish, validate


def draft_plan(job: AllianceJob, inputs: Bundle) -> Draft:
    verified = verify(job, inputs, solve(job, inputs))
    return render(job, inputs, verified, vary(job, inputs, verified))


@flow(name="alliances", flow_run_name="alliances {job.date}", validate_parameters=False)
def run(job: AllianceJob) -> Draft:
    inputs = validate(job, ingest(job))
    return publish(job, draft_plan(job, inputs))
