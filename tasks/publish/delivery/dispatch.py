"""Decide what each channel is due, and send it once the plan is in place."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from datetime import timedelta

from schemas.connections import Login
from schemas.errors import TransientError, count, name_some
from schemas.operations import OrderOperation
from schemas.settings import Settings
from tasks.connections.remote_folder import is_remote, remote_folder
from tasks.connections.secrets import Access
from tasks.publish.delivery.channels.channel import Channel, send
from tasks.publish.delivery.channels.mail import Mailer
from tasks.publish.delivery.channels.remote_folder import RemoteDropFolder
from tasks.publish.delivery.channels.webhook import Webhook
from tasks.publish.delivery.deadline import is_too_late
from tasks.publish.delivery.drop_folder import clear_waiting, tidying_up, write_hidden
from tasks.publish.delivery.location import drop_folder, require_drop_folder
from tasks.publish.delivery.supplier_files import Parcel, parcels_due
from tasks.publish.draft import Draft
from tasks.runtime.alerts import notify
from tasks.runtime.job import Job
from tasks.store.connection import reading, writing
from tasks.store.delivered import MAIL, WEBHOOK, Delivery, deliveries, unsure_deliveries

TOO_LATE = "It was not delivered: its date is over, and its cut-off or a later order came first."
_ALREADY = "The order was already delivered."


@dataclass(frozen=True)
class Dispatch:
    files: tuple[Delivery, ...] = ()
    """Written and recorded in the local drop folder. Each goes when it is released."""
    sendings: list[tuple[Channel, list[Parcel]]] = field(default_factory=list)
    """What goes to other machines."""
    notes: tuple[str, ...] = ()
    """What to say once all has gone."""
    undelivered: str = ""
    unaddressed: str = ""
    """Which suppliers no channel reaches, if there are any."""

    @property
    def is_empty(self) -> bool:
        return not (self.files or any(parcels for _, parcels in self.sendings))


@contextmanager
def staged_delivery(job: Job[Settings], draft: Draft) -> Iterator[Dispatch]:
    """Do all that is likely to fail before the plan is published, unseen by the ERP."""
    options = job.settings.options
    if not (isinstance(options, OrderOperation) and options.delivers):
        yield Dispatch()
    elif is_too_late(job) or _is_overtaken(job):
        # With a cut-off it was today's order when its run began, so somebody expects it.
        yield Dispatch(
            notes=(TOO_LATE if job.consent.cutoff else "A past date is never delivered.",)
        )
    else:
        with tidying_up(job), ExitStack() as opened:
            yield _stage(job, options, draft, opened)


def send_all(job: Job[Settings], dispatch: Dispatch) -> None:
    """One channel's failure does not keep the order from the others."""
    if not dispatch.sendings:
        return
    with writing(job.workspace) as store:
        failures = [said for sending in dispatch.sendings for said in send(store, *sending)]
        unsure = [each for each in unsure_deliveries(store, job.plan) if each.date == job.date]
    if failures:
        same_data = " with --set fetch=false" * bool(job.settings.sources)
        failures.append(f"Run again{same_data} to deliver the rest.")
    if failures or unsure:
        said = ["The plan is published, but not wholly delivered.", *failures]
        raise TransientError("\n".join([*said, *(each.doubt for each in unsure)]))
    if dispatch.unaddressed and _ALREADY not in dispatch.notes:
        title = f"The {job.plan} plan of {job.date} is not wholly delivered"
        notify(job.workspace, job.settings.notify, title, dispatch.unaddressed)


def _stage(
    job: Job[Settings], options: OrderOperation, draft: Draft, opened: ExitStack
) -> Dispatch:
    folder, channels = drop_folder(job), _channels(job, options, draft, opened)
    require_drop_folder(job)  # Again, since a retry may start here, hours after the review.
    clear_waiting(job)
    with reading(job.workspace) as store:
        sent = deliveries(store, job.plan, job.date, job.date)
    due = {
        place: parcels_due(job, place, draft.records, sent)
        for place in [*([str(folder)] if folder else []), *channels]
    }
    if options.webhook and not options.webhook.idempotent:
        due[WEBHOOK] = [each for each in due[WEBHOOK] if not each.is_repeat]
    unaddressed = _keep_mailable(options, due)
    parcels = [each for some in due.values() for each in some]
    # An order that a crash cut short is not a changed one.
    changed = parcels and sent and sent[-1].order_sha256 != parcels[0].delivery.order_sha256
    if parcels and (changed or job.date > job.settings.date_at()) and not job.consent.delivery:
        why = "differs from the one delivered" if changed else "is for a later date"
        return Dispatch(undelivered=f"The order {why}, so it was not delivered.")
    for place, channel in channels.items():
        if isinstance(channel, RemoteDropFolder):
            with channel.access.concealed(f"{place} is unusable, so nothing was published"):
                channel.stage(due[place])
    files = write_hidden(job, folder, due[str(folder)]) if folder else ()
    notes = [_note(place, len(some)) for place, some in due.items() if some]
    if not notes and (sent or not unaddressed):
        notes = [_ALREADY if sent else "There is nothing to deliver."]
    return Dispatch(
        files,
        [(channel, due[place]) for place, channel in channels.items()],
        tuple(filter(None, [*notes, unaddressed])),
        unaddressed="" if options.delivers_all else unaddressed,
    )


def _channels(
    job: Job[Settings], options: OrderOperation, draft: Draft, opened: ExitStack
) -> dict[str, Channel]:
    """Give those that lead to other machines, each under the name that the store has for it."""
    channels: dict[str, Channel] = {}
    if options.drop_folder and is_remote(options.drop_folder):
        login = options.drop_folder_login or Login()
        access = Access.at(options.drop_folder, login, f"{job.plan}.drop_folder")
        with access.concealed(f"{access.setting} is unusable, so nothing was published"):
            folder = opened.enter_context(remote_folder(access, job.workspace.root))
            remote = RemoteDropFolder(job, access, folder)
            remote.settle()
        channels[remote.address] = remote
    if options.webhook:
        channels[WEBHOOK] = Webhook(Access.to(options.webhook, f"{job.plan}.webhook"))
    if options.mail:
        mailer = Mailer(Access.to(options.mail, f"{job.plan}.mail"), options.mail, draft.folder)
        channels[MAIL] = opened.enter_context(closing(mailer))
    return channels


def _keep_mailable(options: OrderOperation, due: dict[str, list[Parcel]]) -> str:
    """Take out transfers and the suppliers without an address, and say which are not listed."""
    if not options.mail:
        return ""
    addresses = options.mail.to
    orders = [each for each in due[MAIL] if not each.delivery.is_transfer]
    due[MAIL] = [each for each in orders if addresses.get(each.delivery.supplier)]
    names = [each.delivery.supplier for each in orders if each.delivery.supplier not in addresses]
    if not names:
        return ""
    whom = name_some(name or "the lines without a supplier" for name in names)
    return f"mail.to has no address for {whom}, so that order was not mailed."


def _note(place: str, number: int) -> str:
    if place == MAIL:
        return f"Mailed {count(number, 'supplier')}."
    if place == WEBHOOK:
        return f"Posted {count(number, 'order')} to the webhook."
    return f"Delivered {count(number, 'file')} to {place}."


def _is_overtaken(job: Job[Settings]) -> bool:
    """Whether the date is over and a later one's order has gone, which covers the same need."""
    today = job.settings.date_at()
    if job.date >= today:
        return False
    with reading(job.workspace) as store:
        return bool(deliveries(store, job.plan, job.date + timedelta(1), today))
