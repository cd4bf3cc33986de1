"""Put today's order in the drop folder, a file for each supplier, whole and exactly once.

A file is written under a hidden name, then recorded, then renamed. So the record and the hidden
file tell whether it went, even after the ERP has taken it away.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import polars as pl

from schemas.errors import BadInputError, Problem, SurtidoError, TransientError, count
from schemas.settings import Settings
from tasks.publish.delivery.deadline import is_too_late
from tasks.publish.delivery.location import drop_folder, mark_drop_folder, require_drop_folder
from tasks.publish.delivery.supplier_files import files_due
from tasks.publish.draft import Draft
from tasks.publish.files.csv_file import write_csv
from tasks.publish.swap import flush
from tasks.runtime.job import Job
from tasks.store.connection import reading, writing
from tasks.store.delivered import (
    Delivery,
    deliveries,
    has_delivered_to,
    record_delivery,
    strike_delivery,
)

TOO_LATE = "It was not delivered: its date is over, and its cut-off or a later order came first."


@dataclass(frozen=True)
class Dispatch:
    files: tuple[Delivery, ...] = ()
    """Written and recorded. Each goes when it is released."""
    notes: tuple[str, ...] = ()
    """What to say once they have gone."""
    undelivered: str = ""


class _VanishedError(Exception):
    """A hidden file has gone, and not by its renaming, so its record is untrue."""

    def __init__(self, unsent: Sequence[Delivery]) -> None:
        self.unsent = unsent


@contextmanager
def staged_delivery(job: Job[Settings], draft: Draft) -> Iterator[Dispatch]:
    """Do all that is likely to fail before the plan is published, unseen by the ERP."""
    try:
        yield _stage(job, draft)
    except _VanishedError as error:
        with writing(job.workspace) as store:
            for delivery in error.unsent:
                strike_delivery(store, Path(delivery.folder), delivery.file)
        _clear_waiting(job)
        # Not a passing fault: if the ERP reads hidden files, each try would order again.
        message = "It vanished before it was released, so the order is not wholly delivered."
        fix = "Check that the ERP did not read it, have .part files left alone, and run again."
        raise BadInputError([Problem(message, fix, str(error.unsent[0].part))]) from error
    except Exception:
        _clear_waiting(job)
        raise


def _clear_waiting(job: Job[Settings]) -> None:
    with suppress(OSError, SurtidoError):  # Or the next run will.
        if folder := drop_folder(job):
            _sent_before(job, folder)


def _stage(job: Job[Settings], draft: Draft) -> Dispatch:
    folder, today = drop_folder(job), job.settings.date_at()
    if folder is None:
        return Dispatch()
    if is_too_late(job) or _is_overtaken(job):
        if job.consent.cutoff:  # It was today's order when its run began, so somebody expects it.
            return Dispatch(notes=(TOO_LATE,))
        return Dispatch(notes=("A past date is never delivered.",))
    require_drop_folder(job)  # Again, since a retry may start here, hours after the review.
    try:
        sent = _sent_before(job, folder)
        files = files_due(job, folder, draft.records, sent)
        # An order that a crash cut short is not a changed one.
        changed = sent and files and sent[-1].order_sha256 != files[0][0].order_sha256
        if files and (changed or job.date > today) and not job.consent.delivery:
            why = "differs from the one delivered" if changed else "is for a later date"
            return Dispatch(undelivered=f"The order {why}, so it was not delivered.")
        _write_hidden(job, folder, files)
    except OSError as error:
        raise _unreachable(folder, error) from error
    note = f"Delivered {count(len(files), 'file')} to {folder}."
    if not files:
        note = "The order was already delivered." if sent else "There is nothing to deliver."
    return Dispatch(tuple(delivery for delivery, _ in files), (note,))


def _is_overtaken(job: Job[Settings]) -> bool:
    """Whether the date is over and a later one's order has gone, which covers the same need."""
    today = job.settings.date_at()
    if job.date >= today:
        return False
    with reading(job.workspace) as store:
        return bool(deliveries(store, job.plan, job.date + timedelta(1), today))


def release_first(dispatch: Dispatch) -> None:
    """After this the plan cannot be taken back."""
    try:
        _release(dispatch, 0)
    except OSError as error:
        raise _unreachable(dispatch.files[0].folder, error) from error


def release_rest(dispatch: Dispatch) -> None:
    for position, delivery in enumerate(dispatch.files[1:], 1):
        try:
            _release(dispatch, position)
        except OSError as error:
            raise TransientError(
                f"The plan is published, but not all of it reached {delivery.folder} ({error}). "
                "Run again to deliver the rest."
            ) from error
    flush(*{Path(delivery.folder) for delivery in dispatch.files})


def _release(dispatch: Dispatch, position: int) -> None:
    delivery = dispatch.files[position]
    target = Path(delivery.folder, delivery.file)
    try:
        delivery.part.rename(target)
    except FileNotFoundError as error:
        if not target.exists():  # A share may rename the file, and still report this.
            raise _VanishedError(dispatch.files[position:]) from error


def _unreachable(folder: Path | str, error: OSError) -> TransientError:
    return TransientError(
        f"The order cannot be put in {folder} ({error}). Mend that and run again."
    )


def _sent_before(job: Job[Settings], folder: Path) -> list[Delivery]:
    """Strike out what an earlier run left waiting, and give what really went."""
    waiting = set(folder.glob(f".{job.plan}-????-??-??-*.csv.part"))
    with writing(job.workspace) as store:
        recorded = deliveries(store, job.plan, job.date, job.date)
        waiting |= {each.part for each in recorded if each.part.exists()}  # In an earlier folder.
        for part in waiting:
            strike_delivery(store, part.parent, part.name[1:].removesuffix(".part"))
        sent = deliveries(store, job.plan, job.date, job.date)
    for part in waiting:
        part.unlink(missing_ok=True)
    return sent


def _write_hidden(
    job: Job[Settings], folder: Path, files: list[tuple[Delivery, pl.DataFrame]]
) -> None:
    for delivery, _ in files:
        if (folder / delivery.file).exists():
            message = "It is already there, and this workspace has no record of delivering it."
            fix = "Move that file away and run again."
            raise BadInputError([Problem(message, fix, str(folder / delivery.file))])
    for delivery, lines in files:
        write_csv(lines, delivery.part)
    flush(*(delivery.part for delivery, _ in files), folder)
    with writing(job.workspace) as store:
        if files or has_delivered_to(store, folder):
            mark_drop_folder(store, job, folder)
        for delivery, _ in files:
            record_delivery(store, delivery)
