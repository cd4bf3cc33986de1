"""Change the published folder and the store together, even if the run dies between the two.

A journal says what is about to be published. Once the folder is in place someone may have ordered
from it, so the next run finishes the publication from the journal. Until then, it drops it.
"""

import shutil
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path

from schemas.plans import PLANS
from schemas.settings import Settings
from tasks.publish.changes import changes_file
from tasks.publish.draft import Draft
from tasks.publish.files.summary import read_summary
from tasks.publish.swap import (
    archive_of,
    finish_swaps,
    flush,
    last_superseded,
    plan_hash,
)
from tasks.runtime.bundle import Bundle, write_bundle
from tasks.runtime.job import Job
from tasks.runtime.workspace import Workspace, WorkspaceBusyError
from tasks.store.connection import require_usable, writing
from tasks.store.published import Publication, publications, record_plan

_CHANGES = "changes.csv"


def reconcile(workspace: Workspace, *, recorded: bool = False) -> None:
    """Finish or drop whatever an earlier run left half done. The caller holds the lock."""
    for plan in PLANS:
        finish_swaps(workspace.out / plan, workspace.out)
    if not recorded and (journal := _journal_in_effect(workspace)):
        new = publication_in(journal)
        with writing(workspace) as store:
            if len(publications(store, new.plan, new.date)) < new.version:
                record_plan(store, new, journal.tables())
    _close_journal(workspace)


def reconcile_if_idle(workspace: Workspace) -> None:
    """For a reader. A run that holds the workspace has reconciled it already."""
    if _journal_folder(workspace).exists():
        with suppress(WorkspaceBusyError), workspace.locked(lambda _: None, wait_seconds=0):
            require_usable(workspace)
            reconcile(workspace)


def _journal_folder(workspace: Workspace) -> Path:
    return workspace.out / ".publishing"


def write_journal(job: Job[Settings], draft: Draft, sha256: str, version: int) -> Bundle:
    whole = _journal_folder(job.workspace)
    journal = write_bundle(
        whole.with_suffix(".part"),
        draft.records.tables(),
        summary=read_summary(draft.folder),
        sha256=sha256,
        version=version,
        at=datetime.now(UTC).isoformat(),
    )
    if changes_file(job).exists():
        shutil.copyfile(changes_file(job), journal.folder / _CHANGES)
    flush(*journal.folder.iterdir(), journal.folder)
    journal.folder.rename(whole)
    flush(whole.parent)
    return replace(journal, folder=whole)


def publication_in(journal: Bundle) -> Publication:
    facts = journal.facts
    summary, at = facts["summary"], datetime.fromisoformat(facts["at"])
    day = date.fromisoformat(summary["date"])
    return Publication(summary["plan"], day, facts["version"], at, summary, facts["sha256"])


def _journal_in_effect(workspace: Workspace) -> Bundle | None:
    """The journal, if there is one and its plan got into place."""
    journal = Bundle(_journal_folder(workspace), "")
    if not journal.folder.exists():
        return None
    new = publication_in(journal)
    return journal if plan_hash(workspace.plan_folder(new.plan, new.date)) == new.sha256 else None


def _close_journal(workspace: Workspace) -> None:
    """What changed goes beside the old plan: the new one's files depend on its inputs alone."""
    whole = _journal_folder(workspace)
    if (journal := _journal_in_effect(workspace)) and (whole / _CHANGES).exists():
        new = publication_in(journal)
        folder = workspace.plan_folder(new.plan, new.date)
        if number := last_superseded(folder, workspace.out):
            (whole / _CHANGES).replace(archive_of(folder, workspace.out) / f"{number}-{_CHANGES}")
    shutil.rmtree(whole.with_suffix(".part"), ignore_errors=True)
    if whole.exists():
        shutil.rmtree(whole.rename(whole.with_suffix(".part")))
