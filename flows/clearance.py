"""The clearance plan: from extracts to markdowns and shipments."""

from prefect import flow

from tasks.pipeline import ingest, publish, safeguard, validate
from tasks.plans.clearance.steps import (
    ClearanceJob,
    estimate,
    gather,
    render,
    solve_countries,
    solve_stores,
    verify,
)
from tasks.publish.draft import Draft
from tasks.runtime.bundle import PlanInputs


def draft_plan(job: ClearanceJob, inputs: PlanInputs) -> Draft:
    season = gather(job, inputs)
    demand = estimate(job, inputs, season)
    countries = solve_countries(job, inputs, season, demand)
    batches = range(len(season.batches))
    solving = [solve_stores.submit(job, inputs, season, countries, batch) for batch in batches]
    stores = [future.result() for future in solving]
    verified = verify(job, inputs, demand, countries, stores)
    return render(job, inputs, season, demand, verified)


@flow(name="clearance", flow_run_name="clearance {job.date}", validate_parameters=False)
def run(job: ClearanceJob) -> Draft:
    inputs = validate(job, ingest(job))
    return publish(job, safeguard(job, inputs, draft_plan(job, inputs)))
