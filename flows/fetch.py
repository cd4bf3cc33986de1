"""Fetch every source, without planning."""

from prefect import flow

from schemas.catalogue import all_tables
from schemas.settings import Settings
from tasks.runtime.job import Job
from tasks.sources.steps import fetch_sources


@flow(name="fetch", validate_parameters=False)
def run(job: Job[Settings], in_full: bool) -> list[str]:
    return fetch_sources(job, all_tables(), in_full=in_full)
