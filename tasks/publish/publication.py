"""Publish a plan: its folder, its record in the store and its delivery, all or nothing."""

from contextlib import suppress
from dataclasses import replace

from schemas.errors import SurtidoError
from schemas.settings import Settings
from tasks.publish.completion import record_completion
from tasks.publish.delivery.dispatch import Dispatch, send_all, staged_delivery
from tasks.publish.delivery.drop_folder import release_first, release_rest
from tasks.publish.draft import Draft
from tasks.publish.finish import uninterrupted
from tasks.publish.journal import publication_in, reconcile, write_journal
from tasks.publish.retention import expire
from tasks.publish.swap import (
    archive_of,
    last_superseded,
    plan_hash,
    swapped_in,
)
from tasks.runtime.job import Job
from tasks.store.connection import writing
from tasks.store.published import publications, record_plan


def publish_draft(job: Job[Settings], draft: Draft) -> Draft:
    """Put the plan in place and deliver it. If a local folder takes no file, undo it.

    What goes to other machines goes last, since a failure there may not say whether it went.
    """
    workspace, out = job.workspace, job.workspace.out
    folder = workspace.plan_folder(job.plan, job.date)
    reconcile(workspace)
    notes, kept_before = [*draft.notes], last_superseded(folder, out)
    with staged_delivery(job, draft) as dispatch, uninterrupted():
        recorded = _put_in_place(job, draft, dispatch)
        release_rest(dispatch.files)
        send_all(job, dispatch)
        is_preview = job.date > job.settings.date_at() and dispatch.is_empty
        record_completion(workspace, job.plan, job.date, is_preview=is_preview)
        notes += dispatch.notes
        with suppress(OSError, SurtidoError):  # It is published, and the next run can tidy up.
            reconcile(workspace, recorded=recorded)
            if (kept := last_superseded(folder, out)) > kept_before:
                archived = archive_of(folder, out) / str(kept)
                notes.append(f"The plan that it replaces is kept in {archived}.")
            notes += expire(job)
    return replace(draft, folder=folder, notes=tuple(notes), undelivered=dispatch.undelivered)


def _put_in_place(job: Job[Settings], draft: Draft, dispatch: Dispatch) -> bool:
    """Say whether the store has it. If an order has gone and the store fails, the journal has."""
    workspace, sha256, stands = job.workspace, plan_hash(draft.folder), False
    try:
        with writing(workspace) as store:
            earlier = publications(store, job.plan, job.date)
            if not earlier or earlier[-1].sha256 != sha256:
                journal = write_journal(job, draft, sha256, len(earlier) + 1)
                record_plan(store, publication_in(journal), journal.tables())
            with swapped_in(draft.folder, workspace.plan_folder(job.plan, job.date), workspace.out):
                if dispatch.files:
                    release_first(dispatch.files)
                else:
                    store.commit()
            stands = True
            if not dispatch.files:
                store.begin()
    except SurtidoError:
        if not stands:
            raise
        return False
    return True
