"""The shelf plan: from candidates to a published planogram."""

from prefect import flow

from tasks.pipeline import ingest, publish, safeguard, validate
from tasks.plans.shelf.steps import ShelfJob, estimate, render, solve, try_variant, verify
from tasks.publish.draft import Draft
from tasks.runtime.bundle import PlanInputs


def draft_plan(job: ShelfJob, inputs: PlanInputs) -> Draft:
    demand = estimate(job, inputs)
    verified = verify(job, demand, solve(job, demand))
    # Only now, so that they take none of the plan's own time limit.
    trying = [try_variant.submit(job, demand, variant) for variant in demand.variants]
    return render(job, inputs, verified, [future.result() for future in trying])


@flow(name="shelf", flow_run_name="shelf {job.date}", validate_parameters=False)
def run(job: ShelfJob) -> Draft:
    inputs = validate(job, ingest(job))
    return publish(job, safeguard(job, inputs, draft_plan(job, inputs)))
