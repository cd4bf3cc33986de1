"""One plan of one date as the planner has it in hand, and all that can be done with it.

Looking and editing read only files that never change, so neither holds up a run. Approving and
planning again take the workspace's lock, as a run does.
"""

import hashlib
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from threading import RLock
from typing import cast

import polars as pl

from flows.catalogue import flow_of
from schemas.errors import BadInputError, Findings, Problem, SurtidoError, did_you_mean
from schemas.settings import Settings
from solvers.demand.observe import LINE
from solvers.purchase.outcome.tables import Outcome
from tasks.plans.purchase.replan import Workings, replan
from tasks.plans.purchase.steps import PurchaseJob, render
from tasks.publish.journal import reconcile
from tasks.publish.review import ApprovalNeededError
from tasks.publish.swap import plan_hash
from tasks.review.approval import publish_approved
from tasks.review.decisions import (
    AWAITING_APPROVAL,
    Decision,
    deciding,
    decisions,
    edits_in_force,
    record,
)
from tasks.review.kept import KeptRun, kept_run
from tasks.review.withheld import with_secrets
from tasks.runtime.inline import steps_inline
from tasks.runtime.job import Consent, Job
from tasks.runtime.open_job import open_job
from tasks.runtime.settings import load_settings
from tasks.runtime.workspace import Workspace

_WAIT_SECONDS = 20


class StaleError(SurtidoError):
    """The plan is no longer the one that the planner saw."""


class NoPlanError(SurtidoError):
    pass


@dataclass
class Shown:
    """A plan as it stands at one moment."""

    token: str
    kept: KeptRun | None
    made: list[Decision]
    is_published: bool
    workings: Workings | None = None
    """Of a purchase plan that can be edited, with every edit in force."""
    notes: Sequence[str] = ()
    """What the approval that led to it published and delivered."""
    first: Outcome | None = None
    """The run's own plan, against which the edits are measured."""
    folder: tempfile.TemporaryDirectory[str] | None = field(default=None, repr=False)
    """Holds the workings for as long as anyone is looking at them."""

    @cached_property
    def outcome(self) -> Outcome | None:
        return self.workings.verified.outcome() if self.workings else None

    @property
    def has_new_edits(self) -> bool:
        approved, current = (edits_in_force(self.made, approved_only=a) for a in (True, False))
        return not approved.equals(current)

    @property
    def status(self) -> str:
        if self.has_new_edits and not (self.kept and self.kept.doubts):
            return "edited"
        if not (self.kept and self.kept.question):
            return "published"
        if self.made and self.made[-1].kind == "refusal" and self.made[-1].at > self.kept.at:
            return "refused"
        return "held" if self.kept.doubts else "waiting"


class Desk:
    def __init__(
        self, workspace: Workspace, plan: str, day: date, assignments: Sequence[str]
    ) -> None:
        self.workspace, self.plan, self.day, self.assignments = workspace, plan, day, assignments
        self.published = workspace.plan_folder(plan, day)
        self._shown: Shown | None = None
        self._lock = RLock()

    def look(self) -> Shown:
        with self._lock:
            try:
                self._shown = self._show(decisions(self.workspace, self.plan, self.day))
            except FileNotFoundError:  # A run has just put another in its place.
                self._shown = self._show(decisions(self.workspace, self.plan, self.day))
            return self._shown

    def job(self, settings: Settings, scratch: Path) -> PurchaseJob:
        return cast(PurchaseJob, Job(self.workspace, self.plan, self.day, settings, scratch))

    def edit(self, token: str, edits: Sequence[Decision]) -> Shown:
        """Keep the edits only if the plan can be made around them."""
        with self._deciding(token) as shown:
            if shown.workings is None:
                shown = self._plan_again(Consent(draft_only=True, will_ask=True))
            edits = [_fitted(each, shown, number) for number, each in enumerate(edits, 1)]
            edited = self._show([*shown.made, *edits])
            record(self.workspace, edits)
            self._shown = edited
            return edited

    def approve(self, token: str, approval: Decision) -> Shown:
        with self._deciding(token), self._locked() as scratch:
            shown, notes = self._current(token), list[str]()
            if shown.has_new_edits and shown.workings is None:
                raise StaleError("Its edits cannot be shown. Plan again, and look at them first.")
            if (kept := shown.kept) and (kept.question or shown.has_new_edits):
                current, faults = load_settings(self.workspace, self.plan, self.assignments)
                Findings(faults if kept.channels else []).stop_on_problems()
                job = self.job(with_secrets(kept.settings, kept.channels, current), scratch)
                draft = kept.draft
                if workings := shown.workings:
                    doubted = (f"Approved in spite of this: {each.message}" for each in kept.doubts)
                    inputs = replace(
                        workings.inputs, warnings=[*doubted, *workings.inputs.warnings]
                    )
                    draft = replace(
                        render(job, inputs, workings.verified), workings=workings.bundles
                    )
                notes += publish_approved(job, kept, draft).notes
            record(self.workspace, [approval])
            return replace(self.look(), notes=notes)

    def refuse(self, token: str, refusal: Decision) -> Shown:
        with self._deciding(token) as shown:
            if shown.status == "published":
                message = "The plan is published, so it is too late to refuse it."
                raise BadInputError([Problem(message, "Edit it, and approve the change.")])
            record(self.workspace, [refusal])
            return self.look()

    def plan_again(self, token: str | None, *, cancelled: bool) -> Shown:
        """Make a new draft from the extracts. `cancelled` answers a hold on our unlisted order."""
        with self._lock:
            consent = Consent(draft_only=True, will_ask=True)
            kept = self._current(token).kept if token else None
            if cancelled and kept and kept.screening:
                consent = replace(consent, hold=kept.screening.token, cancelled=True)
            return self._plan_again(consent)

    def _plan_again(self, consent: Consent) -> Shown:
        opening = open_job(self.workspace, self.plan, self.day, self.assignments, _go_on, consent)
        with steps_inline(), suppress(ApprovalNeededError), opening as job:
            flow_of(self.plan).run.fn(job)
        return self.look()

    @contextmanager
    def _deciding(self, token: str) -> Iterator[Shown]:
        with self._lock, deciding(self.workspace), steps_inline():
            yield self._current(token)

    def _current(self, token: str) -> Shown:
        if (shown := self.look()).token != token:
            raise StaleError("The plan has changed since you opened it. Look at it again.")
        return shown

    @contextmanager
    def _locked(self) -> Iterator[Path]:
        with self.workspace.locked(_go_on, _WAIT_SECONDS), self._folder() as scratch:
            reconcile(self.workspace)
            yield Path(scratch)

    def _folder(self) -> tempfile.TemporaryDirectory[str]:
        """Give a folder on the workspace's own disk, so that files can be linked into it."""
        home = self.workspace.private / "edited"
        home.mkdir(parents=True, exist_ok=True)
        for left in home.glob("*"):  # By a workbench that was killed.
            with suppress(OSError):
                if (date.today() - date.fromtimestamp(left.stat().st_mtime)).days > 7:
                    shutil.rmtree(left)
        return tempfile.TemporaryDirectory(dir=home, ignore_cleanup_errors=True)

    def _show(self, made: list[Decision]) -> Shown:
        kept, is_published = kept_run(self.workspace, self.plan, self.day), self.published.exists()
        if not (kept or is_published):
            raise NoPlanError(f"There is no {self.plan} plan of {self.day}.")
        state = kept.name if kept else plan_hash(self.published), len(made)
        token, before = hashlib.sha256(repr(state).encode()).hexdigest()[:32], self._shown
        if before and before.token == token and _is_there(before):
            return before
        shown = Shown(token, kept, made, is_published)
        if not (kept and kept.draft.workings):
            return shown
        own = Workings.of(kept.draft.workings)
        is_same_run = before and before.kept and before.kept.name == kept.name and _is_there(before)
        shown.first = before.first if before and is_same_run else own.verified.outcome()
        edits = edits_in_force(made, approved_only=False)
        shown.workings = own
        if not edits.equals(own.inputs.table("edits")):
            shown.folder = self._folder()
            latest = before.workings if before and is_same_run else None
            solved = (*own.solutions, *(latest.solutions if latest else ()))
            with steps_inline():
                job = self.job(kept.settings, Path(shown.folder.name))
                shown.workings = replan(job, replace(own, solutions=solved), edits)
        warnings = [each for each in own.inputs.warnings if each != AWAITING_APPROVAL]
        shown.workings = replace(
            shown.workings, inputs=replace(shown.workings.inputs, warnings=warnings)
        )
        return shown


def _is_there(shown: Shown) -> bool:
    return shown.folder is None or Path(shown.folder.name).exists()


def _go_on(_: str) -> None:
    """Nobody is watching a terminal."""


def _fitted(edit: Decision, shown: Shown, number: int) -> Decision:
    """Refuse an edit of what cannot be ordered, and keep a line with the supplier that it has."""
    assert shown.outcome and shown.workings
    lines, inputs = shown.outcome.lines, shown.workings.inputs

    def refuse(column: str, message: str, fix: str) -> BadInputError:
        return BadInputError([Problem(message, fix, "edits", number, column)])

    if edit.location is None and lines["location"].n_unique() == 1:
        edit = edit.model_copy(update={"location": lines["location"][0]})
    line = lines.select(*LINE).with_row_index().filter(location=edit.location, sku=edit.sku)
    if line.is_empty():
        skus = lines["sku"]
        if edit.kind == "quantity":
            products, kits = inputs.table("products"), inputs.table("kits")["kit"]
            skus = pl.concat([skus, products["sku"].filter(~products["sku"].is_in(kits.implode()))])
        for column, known in (("location", lines["location"].unique()), ("sku", skus.unique())):
            if (code := getattr(edit, column) or "") not in known:
                fix = did_you_mean(code, known) or "Check the code."
                raise refuse(column, f"{code!r} is not among those planned.", fix)
        if edit.kind == "forecast":
            raise refuse("sku", f"{edit.sku!r} is not planned there.", "Add the line first.")
        return edit
    if edit.kind == "forecast":
        return edit
    offers = shown.workings.estimated.scan("lines").slice(line["index"][0], 1).select("offers")
    names = [offer["supplier"] for offer in offers.collect().item()]
    if edit.units is None:
        return edit.model_copy(update={"whole_line": edit.supplier is None or len(names) == 1})
    if edit.supplier is not None and edit.supplier not in names:
        fix = f"Name one of {', '.join(filter(None, names))}." if any(names) else "Leave it out."
        raise refuse("supplier", f"{edit.supplier!r} does not supply {edit.sku}.", fix)
    if edit.supplier is None and len(names) > 1:
        return edit.model_copy(update={"supplier": lines["supplier"][line["index"][0]]})
    return edit.model_copy(update={"whole_line": edit.supplier is None or len(names) == 1})
