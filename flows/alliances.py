"""The alliances plan: from demand and prices to who buys with whom."""

from prefect import flow

from tasks.pipeline import ingest, publish, safeguard, validate
from tasks.plans.alliances.steps import AllianceJob, render, solve, try_variant, verify
from tasks.publish.draft import Draft
from tasks.runtime.bundle import PlanInputs


def draft_plan(job: AllianceJob, inputs: PlanInputs) -> Draft:
    solution = solve(job, inputs)
    verified = verify(job, inputs, solution)
    trying = [try_variant.submit(job, inputs, variant) for variant in solution.variants]
    return render(job, inputs, verified, [future.result() for future in trying])


@flow(name="alliances", flow_run_name="alliances {job.date}", validate_parameters=False)
def run(job: AllianceJob) -> Draft:
    inputs = validate(job, ingest(job))
    return publish(job, safeguard(job, inputs, draft_plan(job, inputs)))
