"""Change the published folder and the store together, even if the run dies between the two.

A journal says what is about to be published. Once the folder is in place someone may have ordered
from it, so the next run finishes the publication from the journal. Until then, it drops it.
"""

import json
import shutil
from contextlib import suppress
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
from tasks.runtime.bundle import Bundle, SavedTables, save_tables
from tasks.runtime.job import Job
from tasks.runtime.workspace import Workspace, WorkspaceBusyError
from tasks.store.connection import require_usable, writing
from tasks.store.published import Publication, publications, record_plan

_CHANGES = "changes.csv"
_ENTRY = "facts.json"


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
    part = save_tables(whole.with_suffix(".part"), draft.records.tables())
    entry = {
        "summary": read_summary(draft.folder),
        "sha256": sha256,
        "version": version,
        "at": datetime.now(UTC).isoformat(),
    }
    (part.folder / _ENTRY).write_text(json.dumps(entry), encoding="utf-8")
    if changes_file(job).exists():
        shutil.copyfile(changes_file(job), part.folder / _CHANGES)
    flush(*part.folder.iterdir(), part.folder)
    part.folder.rename(whole)
    flush(whole.parent)
    return Bundle(SavedTables(whole, part.digest))


def publication_in(journal: Bundle) -> Publication:
    entry = json.loads((journal.saved.folder / _ENTRY).read_text(encoding="utf-8"))
    summary, at = entry["summary"], datetime.fromisoformat(entry["at"])
    day = date.fromisoformat(summary["date"])
    return Publication(summary["plan"], day, entry["version"], at, summary, entry["sha256"])


def _journal_in_effect(workspace: Workspace) -> Bundle | None:
    """The journal, if there is one and its plan got into place."""
    journal = Bundle(SavedTables(_journal_folder(workspace), ""))
    if not journal.saved.folder.exists():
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
