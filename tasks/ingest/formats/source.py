"""A file's bytes, unpacked, which can be gone through again and again without being held."""

import gzip
import io
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, cast
from zipfile import ZipFile

from schemas.errors import TransientError
from tasks.ingest.grid import UnreadableError
from tasks.ingest.limits import MAX_FILE_BYTES, check_size

CHUNK_BYTES = 1 << 22
_EDGE_BYTES = 400

Chunks = Callable[[], Iterator[bytes]]
"""Each call goes through the same bytes from the start, a piece at a time."""

_Opener = Callable[[], AbstractContextManager[IO[bytes]]]


@dataclass(frozen=True)
class Source:
    open: _Opener
    size: int
    start: bytes
    """Its first few bytes."""
    end: bytes
    path: Path | None = None
    """Set if the bytes are on disk as they are."""

    def chunks(self) -> Iterator[bytes]:
        with self.open() as stream:
            yield from iter(partial(stream.read, CHUNK_BYTES), b"")

    def whole(self) -> bytes:
        with self.open() as stream:
            return stream.read()

    @property
    def is_zip(self) -> bool:
        return self.start.startswith(b"PK\x03\x04")


def open_source(path: Path) -> Source:
    """What is inside, if it is gzipped or alone in a zip. A workbook stays the zip that it is."""
    with _open_file(path) as stream:
        start, size = stream.read(_EDGE_BYTES), stream.seek(0, io.SEEK_END)
        check_size(size, MAX_FILE_BYTES)
        stream.seek(max(size - _EDGE_BYTES, 0))
        source = Source(partial(_open_file, path), size, start, stream.read(_EDGE_BYTES), path)
    if source.start.startswith(b"\x1f\x8b"):
        source = _unpacked(partial(_gunzip, source))
    if source.is_zip and (member := _only_member(source)):
        source = _unpacked(partial(_unzip, source, member))
    return source


def source_of(data: bytes) -> Source:
    return _unpacked(partial(io.BytesIO, data))


def _open_file(path: Path) -> IO[bytes]:
    try:
        return path.open("rb")
    except OSError as error:
        # Windows reports a file that another program holds as a lack of permission.
        if isinstance(error, PermissionError) and not os.access(path, os.R_OK):
            raise UnreadableError(
                "There is no permission to read the file.", "Grant it to this user."
            ) from None
        raise TransientError(f"{path.name} is locked or being moved: {error.strerror}.") from None


def _unpacked(opener: _Opener) -> Source:
    with opener() as stream:
        start = end = stream.read(_EDGE_BYTES)
        size = len(start)
        while chunk := stream.read(CHUNK_BYTES):
            size, end = size + len(chunk), (end + chunk[-_EDGE_BYTES:])[-_EDGE_BYTES:]
            check_size(size, MAX_FILE_BYTES, " once unpacked")
    return Source(opener, size, start, end)


@contextmanager
def _gunzip(source: Source) -> Iterator[IO[bytes]]:
    with source.open() as packed, gzip.open(packed) as stream:
        yield cast("IO[bytes]", stream)


@contextmanager
def _unzip(source: Source, member: str) -> Iterator[IO[bytes]]:
    with source.open() as packed, ZipFile(packed) as archive, archive.open(member) as stream:
        yield stream


def _only_member(source: Source) -> str | None:
    """None if the zip is a workbook."""
    with source.open() as packed, ZipFile(packed) as archive:
        names = archive.namelist()
    if {"[Content_Types].xml", "content.xml"} & set(names):
        return None
    members = [name for name in names if not name.endswith("/") and "__MACOSX" not in name]
    if len(members) != 1:
        raise UnreadableError(
            f"The archive holds {len(members)} files, not one.", "Unpack it into extracts/."
        )
    return members[0]
