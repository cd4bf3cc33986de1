"""Let the purchase plan run the stock against recorded sales, beside the recent-average rule."""

from datetime import date

from prefect import flow

from tasks.pipeline import ingest, take_in
from tasks.plans.purchase.simulation.steps import (
    compare,
    replay_baseline,
    replay_policy,
    set_the_scene,
)
from tasks.plans.purchase.steps import PurchaseJob
from tasks.publish.files.summary import SimulationSummary
from tasks.runtime.date_range import check_date_range

SIMULATED_PLAN = "purchase"


@flow(name="simulate", flow_run_name="simulate {first} to {job.date}", validate_parameters=False)
def run(job: PurchaseJob, first: date) -> SimulationSummary:
    """Replay both policies from `first` to the job's date, then compare them."""
    check_date_range(first, job.date)
    job = job.in_hindsight()
    scene = set_the_scene(job, take_in(job, ingest(job)), first)
    policy, baseline = replay_policy.submit(job, scene), replay_baseline.submit(job, scene)
    return compare(job, scene, policy.result(), baseline.result())
