"""Fetch each source in a step of its own."""

import time
from collections.abc import Collection

from schemas.settings import Settings
from tasks.connections.remote_folder import is_remote
from tasks.connections.secrets import Access
from tasks.runtime.job import Job
from tasks.runtime.scratch import start_afresh
from tasks.runtime.step import step
from tasks.sources.landing import Fetched, Landing


def fetch_for_run(job: Job[Settings]) -> None:
    """Bring the plan's tables up to date, unless the run goes on with what was shown to someone."""
    is_answer = job.consent.hold or job.consent.one_plan
    if job.settings.fetch and not is_answer:
        fetch_sources(job, job.tables)
    for name in job.settings.sources:
        Landing(job.workspace.extracts / name).offer()


def fetch_sources(
    job: Job[Settings], tables: Collection[str], *, in_full: bool = False
) -> list[str]:
    """Give a sentence on each table or folder."""
    notes: list[str] = []
    for name in job.settings.sources:
        fetched = fetch_source(job, name, tuple(tables), in_full, time.time_ns())
        if fetched.has_changes:
            start_afresh(job.workspace, job.scratch)
        notes += fetched.notes
    return notes


@step("Fetching")
def fetch_source(
    job: Job[Settings], name: str, tables: tuple[str, ...], in_full: bool, asked_at: int
) -> Fetched:
    """`asked_at` differs in every call, so that a run that resumes does not skip its fetch."""
    source = job.settings.sources[name]
    access = Access.to(source, f"sources.{name}")
    if is_remote(access.url) == bool(source.queries):
        fix = "Give a database its queries, and begin a folder's address with sftp:// or s3://."
        raise access.refusal(f"It has {'queries' if source.queries else 'no queries'}.", fix)
    with access.concealed(f"{access.setting} cannot be fetched"):
        if source.queries:
            from tasks.sources.tables import fetch_tables

            return fetch_tables(job, name, access, tables, in_full=in_full)
        from tasks.sources.folder import fetch_folder

        return fetch_folder(job, name, access, in_full=in_full)


fetch_source.task_run_name = "fetch {name}"
