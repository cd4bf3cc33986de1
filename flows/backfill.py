"""Replan past dates, each with only what was known that morning. Live plans are not touched."""

import os
from collections import deque
from datetime import date

from prefect import flow
from prefect.futures import PrefectFuture

from flows.catalogue import flow_of
from schemas.settings import Settings
from tasks.backfill import Replanned, dates_to_replan, evaluate, replan, save_date
from tasks.pipeline import ingest, take_in
from tasks.publish.files.summary import BackfillSummary
from tasks.runtime.date_range import check_date_range
from tasks.runtime.job import Job
from tasks.runtime.progress import progress


@flow(name="backfill", flow_run_name="{job.plan} {first} to {job.date}", validate_parameters=False)
def run(job: Job[Settings], first: date) -> BackfillSummary:
    """Replan each date from `first` to the job's date, then score the plans."""
    check_date_range(first, job.date)
    job = job.in_hindsight()
    days = dates_to_replan(job, first)
    taken_in = take_in(job, ingest(job))
    draft_plan = flow_of(job.plan).draft_plan
    # Only a few dates are under way at once, since each holds its own copy of the history.
    at_once = job.settings.workers or min(os.cpu_count() or 1, 4)
    waiting = deque(days)
    under_way: deque[PrefectFuture[Replanned]] = deque()
    done: list[Replanned] = []
    while waiting or under_way:
        while waiting and len(under_way) < at_once:
            under_way.append(replan.submit(job, taken_in, waiting.popleft(), draft_plan))
        progress.info(f"Replanning {days[len(done)]} ({len(done) + 1} of {len(days)})")
        done.append(save_date(job, under_way.popleft().result()))
    return evaluate(job, taken_in, done)
