"""The purchase plan: from extracts to a published order."""

from prefect import flow

from tasks.pipeline import ingest, publish, safeguard, validate
from tasks.plans.purchase.steps import PurchaseJob, estimate, render, solve, verify, weigh
from tasks.publish.draft import Draft
from tasks.runtime.bundle import PlanInputs


def draft_plan(job: PurchaseJob, inputs: PlanInputs) -> Draft:
    demand = weigh(job, inputs, estimate(job, inputs))
    subproblems = range(len(demand.subproblems))
    solving = [solve.submit(job, inputs, demand, subproblem) for subproblem in subproblems]
    verified = verify(job, inputs, demand, [future.result() for future in solving])
    return render(job, inputs, verified)


@flow(name="purchase", flow_run_name="purchase {job.date}", validate_parameters=False)
def run(job: PurchaseJob) -> Draft:
    inputs = validate(job, ingest(job))
    return publish(job, safeguard(job, inputs, draft_plan(job, inputs)))
