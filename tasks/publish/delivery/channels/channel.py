"""What every channel offers, and how its sends are recorded.

A send is recorded as unsure just before the one act that cannot be taken back, and confirmed just
after it. So a kill can leave a send in doubt, but never one that went without a record.
"""

from collections.abc import Sequence
from typing import Protocol

from duckdb import DuckDBPyConnection

from schemas.errors import BadInputError, TransientError
from tasks.connections.secrets import Access
from tasks.publish.delivery.supplier_files import Parcel
from tasks.store.delivered import confirm_delivery, record_delivery, strike_delivery


class RefusedError(TransientError):
    """The server said no to this parcel, and may still take others."""


class UnreachedError(TransientError):
    """The server was not reached, so the parcel surely did not go."""


class Channel(Protocol):
    @property
    def access(self) -> Access: ...

    def prepare(self, parcel: Parcel) -> None:
        """Do what can be done without the parcel going."""

    def hand_over(self, parcel: Parcel) -> None:
        """After any error but RefusedError or UnreachedError, the parcel may have gone."""


def send(store: DuckDBPyConnection, channel: Channel, parcels: Sequence[Parcel]) -> list[str]:
    """Send the parcels in turn, and give a sentence for each failure."""
    failures = []
    for parcel in parcels:
        failure = f"{channel.access.setting} failed at {parcel.delivery.name}"
        try:
            with channel.access.concealed(failure):
                _send_one(store, channel, parcel)
        except RefusedError as error:
            failures.append(f"{failure}: {channel.access.reason(error)}.")
        except UnreachedError as error:
            return [*failures, f"{failure}: {channel.access.reason(error)}."]
        except (TransientError, BadInputError) as error:
            return [*failures, str(error)]  # The others would each wait for it in vain.
    return failures


def _send_one(store: DuckDBPyConnection, channel: Channel, parcel: Parcel) -> None:
    channel.prepare(parcel)
    if not parcel.is_repeat:
        record_delivery(store, parcel.delivery.unconfirmed())
        _commit(store)
    try:
        channel.hand_over(parcel)
    except (RefusedError, UnreachedError):
        if not parcel.is_repeat:  # Or the earlier try stays in doubt.
            strike_delivery(store, parcel.delivery.folder, parcel.delivery.file)
            _commit(store)
        raise
    confirm_delivery(store, parcel.delivery)
    _commit(store)


def _commit(store: DuckDBPyConnection) -> None:
    store.commit()
    store.begin()
