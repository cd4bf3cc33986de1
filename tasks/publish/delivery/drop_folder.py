"""Put today's order in a local drop folder, a file for each supplier, whole and exactly once.

A file is written under a hidden name, then recorded, then renamed. So the record and the hidden
file tell whether it went, even after the ERP has taken it away.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from schemas.errors import BadInputError, Problem, SurtidoError, TransientError
from schemas.settings import Settings
from tasks.publish.delivery.location import drop_folder, mark_drop_folder
from tasks.publish.delivery.order_file import order_file
from tasks.publish.delivery.supplier_files import Parcel
from tasks.publish.swap import flush
from tasks.runtime.job import Job
from tasks.store.connection import writing
from tasks.store.delivered import (
    Delivery,
    deliveries,
    has_delivered_to,
    record_delivery,
    strike_delivery,
)


class _VanishedError(Exception):
    """A hidden file has gone, and not by its renaming, so its record is untrue."""

    def __init__(self, unsent: Sequence[Delivery]) -> None:
        self.unsent = unsent


@contextmanager
def tidying_up(job: Job[Settings]) -> Iterator[None]:
    """If the body fails, leave neither a hidden file nor the record of one."""
    try:
        yield
    except _VanishedError as error:
        with writing(job.workspace) as store:
            for delivery in error.unsent:
                strike_delivery(store, delivery.folder, delivery.file)
        with suppress(OSError, SurtidoError):
            clear_waiting(job)
        # Not a passing fault: if the ERP reads hidden files, each try would order again.
        message = "It vanished before it was released, so the order is not wholly delivered."
        fix = "Check that the ERP did not read it, have .part files left alone, and run again."
        raise BadInputError([Problem(message, fix, str(error.unsent[0].part))]) from error
    except Exception:
        with suppress(OSError, SurtidoError):  # Or the next run will.
            clear_waiting(job)
        raise


def clear_waiting(job: Job[Settings]) -> None:
    """Strike out what an earlier run left waiting, here or in an earlier drop folder."""
    folder = drop_folder(job)
    with _reaching(folder or "the earlier drop folder"):
        waiting = set(folder.glob(f".{job.plan}-????-??-??-*.csv.part") if folder else ())
        with writing(job.workspace) as store:
            recorded = deliveries(store, job.plan, job.date, job.date)
            waiting |= {each.part for each in recorded if each.is_waiting}
            for part in waiting:
                strike_delivery(store, str(part.parent), part.name[1:].removesuffix(".part"))
        for part in waiting:
            part.unlink(missing_ok=True)


def write_hidden(job: Job[Settings], folder: Path, parcels: list[Parcel]) -> tuple[Delivery, ...]:
    files = tuple(parcel.delivery for parcel in parcels)
    with _reaching(folder):
        for delivery in files:
            if (folder / delivery.file).exists():
                message = "It is already there, and this workspace has no record of delivering it."
                fix = "Move that file away and run again."
                raise BadInputError([Problem(message, fix, str(folder / delivery.file))])
        for parcel in parcels:
            parcel.delivery.part.write_bytes(order_file(job, parcel))
        flush(*(delivery.part for delivery in files), folder)
        with writing(job.workspace) as store:
            if files or has_delivered_to(store, folder):
                mark_drop_folder(store, job, folder)
            for delivery in files:
                record_delivery(store, delivery)
    return files


def release_first(files: Sequence[Delivery]) -> None:
    """After this the plan cannot be taken back."""
    with _reaching(files[0].folder):
        _release(files, 0)


def release_rest(files: Sequence[Delivery]) -> None:
    for position, delivery in enumerate(files[1:], 1):
        try:
            _release(files, position)
        except OSError as error:
            raise TransientError(
                f"The plan is published, but not all of it reached {delivery.folder} ({error}). "
                "Run again to deliver the rest."
            ) from error
    flush(*{Path(delivery.folder) for delivery in files})


def _release(files: Sequence[Delivery], position: int) -> None:
    delivery = files[position]
    target = Path(delivery.folder, delivery.file)
    try:
        delivery.part.rename(target)
    except FileNotFoundError as error:
        if not target.exists():  # A share may rename the file, and still report this.
            raise _VanishedError(files[position:]) from error


@contextmanager
def _reaching(folder: Path | str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise TransientError(
            f"The order cannot be put in {folder} ({error}). Mend that and run again."
        ) from error
