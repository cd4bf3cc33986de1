"""Publish the very draft that a planner has looked at."""

from dataclasses import replace

from schemas.settings import Settings
from tasks.pipeline import publish
from tasks.publish.draft import Draft
from tasks.review.kept import KeptRun
from tasks.runtime.job import Consent, Job
from tasks.safeguards.hold import let_through
from tasks.store.connection import writing
from tasks.store.holds import approve_assumptions


def publish_approved(job: Job[Settings], kept: KeptRun, draft: Draft) -> Draft:
    """Let the run's hold through, if it has one, and publish. The caller holds the lock."""
    if kept.screening:
        with writing(job.workspace) as store:
            approve_assumptions(store, job.plan, job.date)
        let_through(job, replace(kept.screening, answer="approved"), kept.doubts)
    return publish(replace(job, consent=Consent(any_plan=True, delivery=True)), draft)
