"""What a folder on another machine offers, whether it is reached by SFTP or by S3."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from tasks.connections.secrets import Access


@dataclass(frozen=True)
class RemoteFile:
    size: int
    modified: float
    """In seconds since 1970."""
    tag: str = ""
    """The server's own mark of this version, if it keeps one."""


class RemoteFolder(Protocol):
    """Names are relative to the folder, with / between their parts."""

    def files(self, is_wanted: Callable[[str], bool]) -> dict[str, RemoteFile]:
        """List the files in it and below it, passing over any part of a name that is not wanted."""

    def download(self, name: str, target: Path) -> None: ...

    def exists(self, name: str) -> bool: ...

    def stage(self, name: str, content: bytes) -> None:
        """Do all of an upload that can be done without the file coming into sight."""

    def is_staged(self, name: str) -> bool: ...

    def release(self, name: str) -> None:
        """Make a staged file appear, whole. It is then no longer staged."""


def is_remote(address: str) -> bool:
    return address.lower().startswith(("sftp://", "s3://"))


@contextmanager
def remote_folder(access: Access, workspace_root: Path) -> Iterator[RemoteFolder]:
    """Connect to the folder. The caller conceals the errors."""
    is_sftp = access.url.lower().startswith("sftp://")
    try:
        if is_sftp:
            from tasks.connections.sftp import open_folder
        else:
            from tasks.connections.s3 import open_folder  # type: ignore[assignment]
    except ImportError:
        raise access.missing_extra(
            *(("paramiko", "sftp") if is_sftp else ("boto3", "s3"))
        ) from None
    with open_folder(access, workspace_root) as folder:
        yield folder
