"""The planners' edits, approvals and refusals, in the order in which they were made.

They are lines of JSON in the workspace's `decisions.jsonl`, which only grows. They are not in the
DuckDB store, because whoever writes there shuts out a run, and a run shuts out everyone else.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, date, datetime
from typing import Literal

import polars as pl
from filelock import FileLock
from pydantic import BaseModel, Field, ValidationError

from schemas.errors import BadInputError, Problem
from tasks.runtime.workspace import Workspace

AWAITING_APPROVAL = "Edits in the workbench await approval, and are not in this plan."
EDITS = pl.Schema(
    {
        "number": pl.Int64,  # Among the decisions of its plan and date, from 1.
        "kind": pl.String,
        "location": pl.String,
        "sku": pl.String,
        "supplier": pl.String,
        "whole_line": pl.Boolean,
        "units": pl.Float64,
        "note": pl.String,
        "author": pl.String,
    }
)


class Decision(BaseModel, frozen=True):
    plan: str
    date: date
    kind: Literal["quantity", "forecast", "approval", "refusal"]
    author: str
    at: datetime = Field(default_factory=lambda: datetime.now(UTC))
    note: str | None = None
    location: str | None = None
    sku: str | None = None
    supplier: str | None = None
    whole_line: bool = True
    """The line's other suppliers get nothing. Otherwise they stay free."""
    units: float | None = None
    """Today's quantity, or the forecast for a period. None takes an earlier edit back."""

    def __str__(self) -> str:
        line = f"{self.sku} at {self.location}"
        what = {"approval": "approved it", "refusal": "refused it"}.get(self.kind)
        if what is None and self.units is None:
            what = f"took back the {self.kind} of {line}"
        what = what or f"set the {self.kind} of {line} to {self.units:,.10g}"
        return f"{self.author} {what}{f' ({self.note})' if self.note else ''}"


def decisions(
    workspace: Workspace, plan: str | None = None, day: date | None = None
) -> list[Decision]:
    try:
        # A last line without its end was cut short by a crash, and never confirmed.
        *lines, _ = workspace.decisions.read_bytes().split(b"\n")
    except FileNotFoundError:
        return []
    found = []
    for row, line in enumerate(lines, 1):
        if line.strip() and (day is None or str(day).encode() in line):
            try:
                found.append(Decision.model_validate_json(line))
            except ValidationError:
                message, fix = "It is not a decision.", "Restore the line, or delete it."
                raise BadInputError(
                    [Problem(message, fix, workspace.decisions.name, row)]
                ) from None
    return [each for each in found if plan in (None, each.plan) and day in (None, each.date)]


@contextmanager
def deciding(workspace: Workspace) -> Iterator[None]:
    """Keep others from deciding between a look at the decisions and the adding of one."""
    workspace.private.mkdir(exist_ok=True)
    with FileLock(workspace.private / "decisions.lock"):
        yield


def record(workspace: Workspace, new: Sequence[Decision]) -> None:
    """The caller is `deciding`."""
    with workspace.decisions.open("a+b") as file:
        file.seek(0)
        file.truncate(file.read().rfind(b"\n") + 1)
        file.write(b"".join(d.model_dump_json(exclude_none=True).encode() + b"\n" for d in new))
        file.flush()
        os.fsync(file.fileno())


def edits_in_force(made: Sequence[Decision], *, approved_only: bool) -> pl.DataFrame:
    """Give the latest edit of each line as `EDITS`. A refusal drops those not yet approved."""
    approved: dict[tuple[object, ...], tuple[int, Decision]] = {}
    current = dict(approved)
    for number, each in enumerate(made, 1):
        line = each.kind, each.location, each.sku
        if each.kind == "approval":
            approved = dict(current)
        elif each.kind == "refusal":
            current = dict(approved)
        else:
            if each.whole_line:
                current = {key: edit for key, edit in current.items() if key[:3] != line}
            current[*line, each.supplier] = number, each
    edits = (approved if approved_only else current).values()
    rows = [{"number": at, **each.model_dump()} for at, each in edits if each.units is not None]
    return pl.DataFrame([{name: row[name] for name in EDITS} for row in rows], EDITS)
