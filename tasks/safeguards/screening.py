"""Run the safeguards on a run's inputs, and apply what an approval has decided about them."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl
from duckdb import DuckDBPyConnection

from schemas.settings import Settings
from schemas.table import Tables
from tasks.ingest.stage import StagedFile
from tasks.runtime.job import Job
from tasks.safeguards.balance import tonights_balance
from tasks.safeguards.checks import order_size
from tasks.safeguards.checks.commitments import commitment_doubts
from tasks.safeguards.checks.locations import missing_locations, new_locations
from tasks.safeguards.checks.open_orders import open_order_doubts
from tasks.safeguards.checks.own_orders import own_order_doubt, unlisted_orders
from tasks.safeguards.checks.sales import missing_sales, rewritten_past, unbelievable_sales
from tasks.safeguards.checks.stock import missing_stock, stock_doubts
from tasks.safeguards.checks.terms import changed_terms
from tasks.safeguards.doubt import Doubt, from_json
from tasks.safeguards.mismatch import Scales
from tasks.safeguards.night import Night
from tasks.store.baseline import Accepted, accept_what_was_published, accepted_dates, last_load
from tasks.store.holds import (
    Answer,
    answered_orders,
    drop_assumptions,
    holds_of,
    mark_doubted,
    record_assumptions,
)
from tasks.store.ledger import all_loads
from tasks.validate.workspace import Inputs, check_date, validate_files


@dataclass(frozen=True)
class Approval:
    """The holds that a run has leave to pass."""

    tokens: tuple[str, ...] = ()
    cancelled: bool = False
    """Our orders that the ERP never listed do not count."""
    any_hold: bool = False


@dataclass(frozen=True)
class Screening:
    """What the safeguards made of a run's inputs."""

    token: str
    """Stands for the date, files and settings, so that an approval holds for no others."""
    doubts: tuple[Doubt, ...]
    answer: Answer | None
    """How a hold on these inputs is let through, if it is."""
    is_repeated: bool
    """Whether an earlier run was let through on these inputs."""
    baseline: Accepted
    """What the next run is held against, if this one goes through."""


def screened_inputs(
    store: DuckDBPyConnection,
    job: Job[Settings],
    staged: Sequence[StagedFile],
    full_list: Path,
    approval: Approval,
) -> tuple[Inputs, Screening | None]:
    """Merge the staged rows, check them, and then screen them unless they have problems."""
    accept_what_was_published(store, job.plan, job.tables.values())
    answered = answered_orders(store, job.plan, job.date)
    drop_assumptions(store, job.plan, job.date)
    taken = validate_files(store, job, staged, full_list)
    tables, found = check_date(store, job, taken.unreadable)
    screening = None
    if not (taken.findings.problems or found.problems):
        token = _token(job, taken.hashes)
        recorded = next((h for h in holds_of(store, job.plan, job.date) if h.token == token), None)
        answer = _answer(approval, token, recorded.answer if recorded else None)
        written, doubts = _stock_written(store, staged), list[Doubt]()
        if accepted := accepted_dates(store, job.plan):
            night = Night(store, job, tables, taken.hashes, accepted, written)
            is_new_answer = token in approval.tokens
            doubts, has_assumed = _screen(night, answer, answered, is_new_answer=is_new_answer)
            if has_assumed:
                tables, found = check_date(store, job)
        if recorded and answer:  # A rerun says what the run that was let through said.
            doubts = from_json(recorded.doubts)
        if answer:
            said = (doubt for doubt in doubts if doubt.check != order_size.CHECK)
            found.warnings[:0] = (f"Let through in spite of this: {_brief(each)}" for each in said)
        baseline = Accepted(job.date, last_load(store), _position(tables), written)
        is_repeated = bool(recorded and recorded.answer)
        screening = Screening(token, tuple(doubts), answer, is_repeated, baseline)
    taken.findings.add(found)
    return Inputs(tables, taken.findings, taken.hashes), screening


def _screen(
    night: Night, answer: Answer | None, answered: pl.DataFrame, *, is_new_answer: bool
) -> tuple[list[Doubt], bool]:
    """Give the doubts, and whether the plan must be made on assumptions that it has recorded."""
    store, plan, day = night.store, night.job.plan, night.job.date
    balance = tonights_balance(night)
    doubts, departed = missing_locations(night, balance)
    doubts += new_locations(night, balance)
    doubts += changed_terms(night)
    doubts += commitment_doubts(night)
    # Wrong sales put every balance out, and would have the stock blamed for it.
    of_sales = [*rewritten_past(night), *missing_sales(night, balance)]
    if balance is not None:
        doubts += missing_stock(night, balance)
        scales = Scales(night, balance)
        of_stock = stock_doubts(night, scales)
        doubts += (each for each in of_stock if not of_sales or each.check != "sales balance")
        doubts += open_order_doubts(night, scales)
    if not (of_sales or any(each.check == "sales balance" for each in doubts)):
        of_sales += unbelievable_sales(night, balance)
    doubts[:0] = of_sales

    unlisted = unlisted_orders(night, balance, answered)
    if unlisted is not None:
        is_open = pl.col("counts").is_null()
        if not (night.is_preview or (unanswered := unlisted.filter(is_open)).is_empty()):
            doubts.append(own_order_doubt(night, unanswered))
        if answer and not night.is_preview:
            # The same date may be approved again, to change the answer.
            is_asked = is_open | (is_new_answer & (pl.col("asked_on") == day))
            counts = pl.when(is_asked).then(answer != "cancelled").otherwise("counts")
            unlisted = unlisted.with_columns(counts=counts)
        unlisted = unlisted.with_columns(pl.col("asked_on").fill_null(day))
        record_assumptions(store, plan, day, "unlisted_orders", unlisted)
    # Only a person can say that a location has closed.
    if has_departures := not departed.is_empty() and answer != "warned":
        approved = departed.with_columns(approved=answer is not None)
        record_assumptions(store, plan, day, "departures", approved)
    if day >= night.baseline.date:
        mark_doubted(store, plan, () if answer else (n for each in doubts for n in each.loads))
    return doubts, has_departures or unlisted is not None


def _answer(approval: Approval, token: str, earlier: Answer | None) -> Answer | None:
    if token in approval.tokens:
        # A script that passes --yes to every rerun does not revive a cancelled order.
        return "cancelled" if approval.cancelled or earlier == "cancelled" else "approved"
    return earlier or ("warned" if approval.any_hold else None)


def _token(job: Job[Settings], hashes: dict[str, str]) -> str:
    settings = job.settings.model_dump(mode="json")
    run = json.dumps([job.plan, str(job.date), hashes, settings], sort_keys=True)
    return hashlib.sha256(run.encode()).hexdigest()


def _brief(doubt: Doubt) -> str:
    return ": ".join(filter(None, (", ".join(doubt.files), doubt.message)))


def _stock_written(store: DuckDBPyConnection, staged: Sequence[StagedFile]) -> float | None:
    files = {load.file for load in all_loads(store, "stock")}
    return max((file.modified for file in staged if file.file in files), default=None)


def _position(tables: Tables) -> float | None:
    """Give the units in stock and on order."""
    if "stock" not in tables:
        return None
    return float(tables["stock"]["units"].sum()) + float(tables["open_orders"]["units"].sum())
