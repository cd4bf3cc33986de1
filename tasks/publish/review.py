"""Set a draft against what is published: what it changes, and whether a person must say yes."""

from dataclasses import dataclass

from duckdb import DuckDBPyConnection

from schemas.errors import SurtidoError, count
from schemas.operations import OrderOperation
from schemas.settings import Settings
from tasks.publish.changes import changes_file, compare
from tasks.publish.draft import Draft
from tasks.publish.files.csv_file import write_csv
from tasks.publish.swap import plan_hash
from tasks.runtime.job import Job
from tasks.store.connection import reading
from tasks.store.published import publications, recorded_rows, usual_units

_MOST_CHANGES_SHOWN = 200


class ApprovalNeededError(SurtidoError):
    def __init__(self, question: str, token: str, draft: Draft) -> None:
        super().__init__(question, token, draft)
        self.question, self.token, self.draft = question, token, draft

    def __str__(self) -> str:
        return self.question


@dataclass(frozen=True)
class Review:
    token: str
    """Stands for this draft in place of that published plan, so a yes holds for nothing else."""
    question: str = ""
    """Why it needs approval, if it does."""
    notes: tuple[str, ...] = ()
    changes: tuple[tuple[str, ...], ...] = ()


def review_draft(job: Job[Settings], draft: Draft) -> Review:
    sha256, after = plan_hash(draft.folder), draft.records.tables()
    with reading(job.workspace) as store:
        earlier = publications(store, job.plan, job.date)
        current = earlier[-1].sha256 if earlier else None
        token = f"{sha256} for {current}"
        if current == sha256:
            return Review(token, notes=("It is the same as the plan already published.",))
        question, notes = _why_ask(store, job, draft)
        if not earlier:
            return Review(token, question, notes)
        before = {name: recorded_rows(store, job.plan, name, job.date, job.date) for name in after}
    changes = compare({name: rows for name, rows in before.items() if rows is not None}, after)
    write_csv(changes, changes_file(job))
    notes += (f"It makes {count(changes.height, 'change')} to version {len(earlier)}.",)
    shown = changes.head(_MOST_CHANGES_SHOWN).fill_null("none").rows()
    headers = tuple(name.capitalize() for name in changes.columns)
    return Review(token, question, notes, (headers, *shown) if shown else ())


def _why_ask(
    store: DuckDBPyConnection, job: Job[Settings], draft: Draft
) -> tuple[str, tuple[str, ...]]:
    options = job.settings.options
    needs = f"The {job.plan} plan of {job.date} needs approval"
    if options.approval:
        return f"{needs}, as {job.plan}.approval is on.", ()
    if not isinstance(options, OrderOperation) or options.approval_above is None:
        return "", ()
    usual, units = usual_units(store, job.plan, job.date), draft.records.table("orders")["units"]
    if usual is None:
        return "", ("There is no earlier order yet for approval_above to compare it with.",)
    if (total := float(units.sum())) <= options.approval_above * usual:
        return "", ()
    return f"{needs}: its {count(total, 'unit')} are {total / usual:.1f} times the usual order.", ()
