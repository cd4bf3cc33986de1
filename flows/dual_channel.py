"""The dual-channel plan: from items and sales to policies and today's orders."""

from prefect import flow

from tasks.pipeline import ingest, publish, safeguard, validate
from tasks.plans.dual_channel.steps import DualChannelJob, estimate, render, solve, verify
from tasks.publish.draft import Draft
from tasks.runtime.bundle import PlanInputs


def draft_plan(job: DualChannelJob, inputs: PlanInputs) -> Draft:
    items = estimate(job, inputs)
    reserve, picking = solve.submit(job, items, "store"), solve.submit(job, items, "online")
    return render(job, inputs, verify(job, inputs, items, reserve.result(), picking.result()))


@flow(name="dual-channel", flow_run_name="dual-channel {job.date}", validate_parameters=False)
def run(job: DualChannelJob) -> Draft:
    inputs = validate(job, ingest(job))
    return publish(job, safeguard(job, inputs, draft_plan(job, inputs)))
