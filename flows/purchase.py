"""The purchase plan: from extracts to a published order."""

from dataclasses import replace

from prefect import flow

from tasks.pipeline import ingest, publish, safeguard, validate
from tasks.plans.purchase.steps import PurchaseJob, estimate, render, solve, verify, weigh
from tasks.publish.draft import Draft
from tasks.runtime.bundle import PlanInputs


def draft_plan(job: PurchaseJob, inputs: PlanInputs) -> Draft:
    estimated = estimate(job, inputs)
    demand = weigh(job, inputs, estimated)
    subproblems = range(len(demand.subproblems))
    solving = [solve.submit(job, inputs, demand, subproblem) for subproblem in subproblems]
    solutions = [future.result() for future in solving]
    verified = verify(job, inputs, demand, solutions)
    draft = render(job, inputs, verified)
    return replace(draft, workings=(inputs, estimated, verified, *solutions))


@flow(name="purchase", flow_run_name="purchase {job.date}", validate_parameters=False)
def run(job: PurchaseJob) -> Draft:
    inputs = validate(job, ingest(job))
    return publish(job, safeguard(job, inputs, draft_plan(job, inputs)))
