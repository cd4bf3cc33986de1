"""A drop folder on an SFTP server or in an S3 bucket.

As in a local folder, each file is uploaded out of sight and then released. What is still out of
sight did not go, so the server itself settles a send that was cut short.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from schemas.errors import BadInputError, Problem
from schemas.settings import Settings
from tasks.connections.remote_folder import RemoteFolder
from tasks.connections.secrets import Access
from tasks.publish.delivery.channels.channel import RefusedError
from tasks.publish.delivery.order_file import order_file
from tasks.publish.delivery.supplier_files import Parcel
from tasks.runtime.job import Job
from tasks.store.connection import writing
from tasks.store.delivered import confirm_delivery, strike_delivery, unsure_deliveries


@dataclass(frozen=True)
class RemoteDropFolder:
    job: Job[Settings]
    access: Access
    folder: RemoteFolder

    @property
    def address(self) -> str:
        """Without the login, so that it can be shown and stored."""
        return re.sub("(?s)://.*@", "://", self.access.url).rstrip("/")

    def settle(self) -> None:
        """Find out what became of the releases that were cut short."""
        with writing(self.job.workspace) as store:
            for each in unsure_deliveries(store, self.job.plan):
                if each.folder == self.address and self.folder.is_staged(each.file):
                    strike_delivery(store, each.folder, each.file)
                elif each.folder == self.address:
                    confirm_delivery(store, each)

    def stage(self, parcels: Sequence[Parcel]) -> None:
        for parcel in parcels:
            if self.folder.exists(name := parcel.delivery.file):
                message = "It is already there, and this workspace has no record of delivering it."
                fix = "Move that file away and run again."
                raise BadInputError([Problem(message, fix, f"{self.address}/{name}")])
            self.folder.stage(name, order_file(self.job, parcel))

    def prepare(self, parcel: Parcel) -> None:
        if not self.folder.is_staged(parcel.delivery.file):
            # Not a passing fault: if the ERP reads hidden files, each try would order again.
            message = "It vanished before it was released."
            fix = "Check that the ERP did not read it, and have .part files left alone."
            raise BadInputError([Problem(message, fix, parcel.delivery.file)])

    def hand_over(self, parcel: Parcel) -> None:
        try:
            self.folder.release(parcel.delivery.file)
        except PermissionError as error:
            raise RefusedError(str(error)) from None
