"""Hold a run that is in doubt, or let it through and make it the baseline for the next."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, fields

import polars as pl

from schemas.errors import Problem
from schemas.settings import Settings
from tasks.publish.draft import Draft
from tasks.publish.files.csv_file import write_csv
from tasks.publish.review import ApprovalNeededError
from tasks.runtime.job import Job
from tasks.safeguards.checks import own_orders
from tasks.safeguards.doubt import Doubt, Evidence, to_json
from tasks.safeguards.screening import Approval, Screening
from tasks.store.baseline import accept
from tasks.store.connection import reading, writing
from tasks.store.holds import RecordedHold, clear_doubted, holds_of, record_hold


@dataclass(frozen=True)
class Hold:
    """Why a run is held."""

    token: str
    """What `Consent.hold` takes, to approve this hold and no other."""
    title: str
    doubts: tuple[Doubt, ...]

    @property
    def problems(self) -> list[Problem]:
        return [doubt.problem for doubt in self.doubts]

    @property
    def has_unlisted_orders(self) -> bool:
        """Whether its approval must say if our orders that the ERP never listed count."""
        return any(doubt.check == own_orders.CHECK for doubt in self.doubts)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class HeldError(ApprovalNeededError):
    """The safeguards doubt the run. Nothing is published, and its alert has been seen to."""

    is_alerted = True

    def __init__(self, hold: Hold, token: str, draft: Draft) -> None:
        super().__init__(f"{hold.title}.\n{hold}", token, draft)
        self.args, self.hold = (hold, token, draft), hold

    def problems(self, approve: str, cancel: str) -> list[Problem]:
        """Give the doubts, and then how to approve them in the caller's own words."""
        fix = f"Put the exports right and run again, or {approve}."
        if self.hold.has_unlisted_orders:
            fix += f" Our unlisted order then counts as open; if it was cancelled, {cancel}."
        said = f"{self.hold.title}, and nothing is published. Its draft is in {self.draft.folder}."
        return [*self.hold.problems, Problem(said, fix)]


def approval_for(job: Job[Settings]) -> Approval:
    """Give the holds that the job may pass. A blanket yes covers those reported before."""
    consent, warns = job.consent, job.settings.safeguards == "warn"
    tokens = [consent.hold] if consent.hold else []
    if consent.any_plan:
        with reading(job.workspace) as store:
            holds = holds_of(store, job.plan, job.date)
        tokens += (hold.token for hold in holds if hold.answer != "warned")
    return Approval(tuple(tokens), consent.cancelled, warns)


def keep_hold(job: Job[Settings], hold: Hold) -> None:
    """Record the hold, so that a later run can approve it, and list its lines for the planner."""
    columns = {"check": pl.String, **{field.name: pl.String for field in fields(Evidence)}}
    rows = [{"check": d.check, **asdict(line)} for d in hold.doubts for line in d.evidence]
    with suppress(OSError):  # Excel may have the last list open.
        write_csv(pl.DataFrame(rows, columns | {"row": pl.Int64}), job.workspace.held(job.plan))
    with writing(job.workspace) as store:
        record_hold(store, job.plan, job.date, RecordedHold(hold.token, to_json(hold.doubts), None))


def let_through(job: Job[Settings], screening: Screening, doubts: Sequence[Doubt]) -> None:
    """Make the run's inputs the baseline, so that what was approved is not asked about again."""
    with writing(job.workspace) as store:
        if doubts:
            answered = RecordedHold(screening.token, to_json(doubts), screening.answer)
            record_hold(store, job.plan, job.date, answered)
            clear_doubted(store, (load for doubt in doubts for load in doubt.loads))
        accept(store, job.plan, job.tables.values(), screening.baseline, job.settings.date_at())
    with suppress(OSError):
        job.workspace.held(job.plan).unlink(missing_ok=True)
