"""Note when the run that published each date's plan came to its end.

`serve` needs this while another run may hold the store. It tells it a preview from the day's own
plan, and a plan that is wholly out from one that a kill cut short. Without a note, a published
plan counts as the day's own.
"""

import json
from contextlib import suppress
from datetime import UTC, date, datetime
from pathlib import Path

from tasks.runtime.workspace import Workspace

_PREVIEW = "preview"
_DATES_KEPT = 100


def record_completion(workspace: Workspace, plan: str, day: date, *, is_preview: bool) -> None:
    """The caller holds the workspace's lock. A preview was made before its date, and not sent."""
    notes = _notes(workspace, plan)
    notes[str(day)] = _PREVIEW if is_preview else datetime.now(UTC).isoformat()
    file = _file(workspace, plan)
    part = file.with_suffix(".part")
    with suppress(OSError):  # The plan is out, and must not be reported as failed.
        part.write_text(json.dumps(dict(sorted(notes.items())[-_DATES_KEPT:])), encoding="utf-8")
        part.replace(file)


def is_published(workspace: Workspace, plan: str, day: date) -> bool:
    """Whether the date has a plan that is more than a preview."""
    is_preview = _notes(workspace, plan).get(str(day)) == _PREVIEW
    return not is_preview and workspace.plan_folder(plan, day).exists()


def completed_since(workspace: Workspace, plan: str, day: date, moment: datetime) -> bool:
    """Whether a run has published the date's plan, to the end, since that moment."""
    note = _notes(workspace, plan).get(str(day))
    if note is None or not is_published(workspace, plan, day):
        return False
    return datetime.fromisoformat(note) >= moment


def _notes(workspace: Workspace, plan: str) -> dict[str, str]:
    with suppress(OSError, ValueError):
        return dict(json.loads(_file(workspace, plan).read_bytes()))
    return {}


def _file(workspace: Workspace, plan: str) -> Path:
    return workspace.private / f"completed-{plan}.json"
