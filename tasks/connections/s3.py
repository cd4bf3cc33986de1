"""A folder in an S3 bucket: the objects whose keys begin with its path."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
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
        """There is nothing to do, since an object appears whole or not at all."""

    def release(self, name: str, content: bytes) -> None:
        self.client.put_object(Bucket=self.bucket, Key=self.prefix + name, Body=content)

    def was_released(self, name: str) -> bool | None:
        return self.exists(name) or None  # The ERP may have taken it away already.


@contextmanager
def open_folder(access: Access, workspace_root: Path) -> Iterator[S3Folder]:
    """Keys come from the address and the login, or else from where Amazon's own tools look."""
    user, _, place = access.url[len("s3://") :].rpartition("@")
    key, _, secret = map(unquote, user.partition(":"))
    bucket, _, path = place.partition("/")
    seconds = access.patience_seconds
    # The library would repeat an upload whose answer was lost, which could deliver an order twice.
    config = Config(
        connect_timeout=seconds, read_timeout=seconds, retries={"total_max_attempts": 1}
    )
    client = boto3.Session(key or None, access.password or secret or None).client(
        "s3", endpoint_url=access.login.endpoint_url, config=config
    )
    with closing(client):
        yield S3Folder(client, bucket, f"{path.strip('/')}/".lstrip("/"))
