"""The latest run of a plan and date, kept so that a planner can change and approve it.

A run's working folder goes when the run ends, so what the workbench needs is linked from it into a
folder of its own. That folder never changes, and a file beside it names the current one.
"""

import os
import pickle
import secrets
import shutil
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from importlib.metadata import version
from pathlib import Path
from typing import TypeVar

from schemas.settings import Settings
from tasks.publish.draft import Draft
from tasks.review.withheld import without_secrets
from tasks.runtime.bundle import Bundle
from tasks.runtime.job import Job
from tasks.runtime.workspace import Workspace
from tasks.safeguards.doubt import Doubt
from tasks.safeguards.screening import Screening

BundleT = TypeVar("BundleT", bound=Bundle)
_DATES_KEPT = 3


@dataclass(frozen=True)
class KeptRun:
    name: str
    """Differs from that of every other run."""
    root: Path
    settings: Settings
    draft: Draft
    question: str
    """What a person has still to say yes to. It is empty once the plan is out."""
    screening: Screening | None = None
    doubts: tuple[Doubt, ...] = ()
    """Why it is held, if it is."""
    channels: tuple[str, ...] = ()
    """Those of its delivery that `settings` lacks, since they may hold a password."""
    at: datetime = field(default_factory=lambda: datetime.now(UTC))


def keep_run(
    job: Job[Settings],
    draft: Draft,
    question: str,
    screening: Screening | None = None,
    doubts: tuple[Doubt, ...] = (),
) -> None:
    """The caller holds the workspace's lock. If this fails, the workbench has no draft to show."""
    home, name = _home(job.workspace, job.plan, job.date), secrets.token_hex(8)
    with suppress(OSError):
        (home / "current").unlink(missing_ok=True)
        if question or draft.workings:
            folder = home / name
            files = linked(draft.folder, folder / "files") if question else draft.folder
            bundles = [draft.records, *draft.workings]
            records, *workings = (moved(b, folder / str(at)) for at, b in enumerate(bundles))
            draft = replace(draft, folder=files, records=records, workings=tuple(workings))
            settings, channels = without_secrets(job.settings)
            kept = KeptRun(
                name, job.workspace.root, settings, draft, question, screening, doubts, channels
            )
            (folder / "run").write_bytes(pickle.dumps((version("surtido"), kept)))
            (home / "next").write_text(name, encoding="utf-8")
            (home / "next").replace(home / "current")
        runs = [each for each in home.glob("*") if each.is_dir() and each.name != name]
        dates = [each for each in sorted(home.parent.glob("*"))[:-_DATES_KEPT] if each != home]
        for old in (*runs, *dates):
            shutil.rmtree(old, ignore_errors=True)


def kept_run(workspace: Workspace, plan: str, day: date) -> KeptRun | None:
    """Give none if another version kept it, or if the workspace has moved since."""
    home = _home(workspace, plan, day)
    with suppress(Exception):  # Unpickling what other code wrote can raise anything.
        name = (home / "current").read_text(encoding="utf-8")
        made_by, kept = pickle.loads((home / name / "run").read_bytes())
        if made_by == version("surtido") and isinstance(kept, KeptRun):
            return kept if kept.root == workspace.root else None
    return None


def kept_dates(workspace: Workspace, plan: str) -> list[date]:
    marks = _home(workspace, plan, date.min).parent.glob("*/current")
    return [date.fromisoformat(mark.parent.name) for mark in marks]


def moved(bundle: BundleT, folder: Path) -> BundleT:
    """Give the same bundle in another folder."""
    return replace(bundle, saved=replace(bundle.saved, folder=linked(bundle.saved.folder, folder)))


def linked(source: Path, target: Path) -> Path:
    """Copy a folder, by hard links where the disk has them."""

    def link(file: str, copy: str) -> None:
        try:
            os.link(file, copy)
        except OSError:
            shutil.copyfile(file, copy)

    return Path(shutil.copytree(source, target, copy_function=link))


def _home(workspace: Workspace, plan: str, day: date) -> Path:
    return workspace.private / "review" / plan / day.isoformat()
