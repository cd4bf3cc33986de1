"""A folder in an S3 bucket: the objects whose keys begin with its path."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import boto3
from botocore.config import Config

from tasks.connections.remote_folder import RemoteFile
from tasks.connections.secrets import Access


@dataclass(frozen=True)
class S3Folder:
    client: Any
    bucket: str
    prefix: str
    """Empty, or ending in /."""
    _staged: dict[str, dict[str, Any]] = field(default_factory=dict)

    def files(self, is_wanted: Callable[[str], bool]) -> dict[str, RemoteFile]:
        pages = self.client.get_paginator("list_objects_v2")
        return {
            name: RemoteFile(entry["Size"], entry["LastModified"].timestamp(), entry["ETag"])
            for page in pages.paginate(Bucket=self.bucket, Prefix=self.prefix)
            for entry in page.get("Contents", ())
            for name in [entry["Key"].removeprefix(self.prefix)]
            if all(map(is_wanted, name.split("/")))
        }

    def download(self, name: str, target: Path) -> None:
        body = self.client.get_object(Bucket=self.bucket, Key=self.prefix + name)["Body"]
        with closing(body), target.open("wb") as file:
            shutil.copyfileobj(body, file)

    def exists(self, name: str) -> bool:
        # A listing, since asking for the object cannot tell a missing bucket from a missing key.
        key = self.prefix + name
        found = self.client.list_objects_v2(Bucket=self.bucket, Prefix=key, MaxKeys=1)
        return any(entry["Key"] == key for entry in found.get("Contents", ()))

    def stage(self, name: str, content: bytes) -> None:
        """Begin a multipart upload. Unlike a plain one, it shows later whether it was completed."""
        key = {"Bucket": self.bucket, "Key": self.prefix + name}
        for left in self._uploads(name):
            self.client.abort_multipart_upload(**key, UploadId=left)
        upload = key | {"UploadId": self.client.create_multipart_upload(**key)["UploadId"]}
        part = self.client.upload_part(**upload, PartNumber=1, Body=content)
        parts = [{"PartNumber": 1, "ETag": part["ETag"]}]
        self._staged[name] = upload | {"MultipartUpload": {"Parts": parts}}

    def is_staged(self, name: str) -> bool:
        return bool(self._uploads(name))

    def release(self, name: str) -> None:
        self.client.complete_multipart_upload(**self._staged[name])

    def _uploads(self, name: str) -> list[str]:
        key = self.prefix + name
        found = self.client.list_multipart_uploads(Bucket=self.bucket, Prefix=key)
        return [each["UploadId"] for each in found.get("Uploads", ()) if each["Key"] == key]


@contextmanager
def open_folder(access: Access, workspace_root: Path) -> Iterator[S3Folder]:
    """Keys come from the address and the login, or else from where Amazon's own tools look."""
    user, _, place = access.url[len("s3://") :].rpartition("@")
    key, _, secret = map(unquote, user.partition(":"))
    bucket, _, path = place.partition("/")
    seconds = access.patience_seconds
    config = Config(
        connect_timeout=seconds,
        read_timeout=seconds,
        retries={"total_max_attempts": 1},  # The whole step is tried again.
        # Or a part gets a checksum that its upload did not announce, and many services refuse it.
        request_checksum_calculation="when_required",
    )
    client = boto3.Session(key or None, access.password or secret or None).client(
        "s3", endpoint_url=access.login.endpoint_url, config=config
    )
    with closing(client):
        yield S3Folder(client, bucket, f"{path.strip('/')}/".lstrip("/"))
