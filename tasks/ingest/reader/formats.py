"""Opens a file by what its bytes say that it is, since names lie."""

import gzip
import io
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from zipfile import BadZipFile, ZipFile

import polars as pl

from schemas.errors import TransientError
from schemas.file_settings import FileSettings
from tasks.ingest.reader.delimited import read_delimited
from tasks.ingest.reader.grid import CutShortError, Sheet, UnreadableError
from tasks.ingest.reader.limits import MAX_FILE_BYTES, MAX_WORKBOOK_BYTES, check_size
from tasks.ingest.reader.parquet import read_parquet
from tasks.ingest.reader.workbook import workbook_sheets

_WORKBOOK = re.compile(r"(?i)\.(xls[xmb]?|ods)(\.gz|\.zip)?$")
_FLAT = re.compile(r"(?i)(\.(csv|tsv|psv|txt|tab|dat|parquet|pq|gz|zip|\d[^.]*)|^[^.]*)$")


def is_workbook(file: str) -> bool:
    return bool(_WORKBOOK.search(file))


def holds_tables(file: str) -> bool:
    """Whether its extension is that of data, and not of, say, a PDF or a backup."""
    return is_workbook(file) or bool(_FLAT.search(Path(file).name))


def open_sheets(path: Path, settings: FileSettings, headers: set[str]) -> list[Sheet]:
    data = _read_bytes(path)
    with as_damage():
        if data.startswith(b"\x1f\x8b"):
            data = _gunzip(data)
        archive = _open_zip(data)
        if archive and not {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
            data = _only_member(archive)
            archive = _open_zip(data)
        if archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            check_size(unpacked, MAX_WORKBOOK_BYTES, " once unpacked")
        if archive or data.startswith(b"\xd0\xcf\x11\xe0"):
            return workbook_sheets(data, archive)
    if not data:
        raise CutShortError("The file is empty: it has no bytes.")
    if data.startswith(b"PAR1"):
        return [Sheet(None, partial(read_parquet, data))]
    return [Sheet(None, partial(read_delimited, data, settings, headers))]


@contextmanager
def as_damage() -> Iterator[None]:
    """Parsers of binary formats fail in many ways on a damaged file, Rust's panics included."""
    try:
        yield
    except (UnreadableError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except (EOFError, BadZipFile):
        raise CutShortError("The file is cut short or damaged.") from None
    except BaseException as error:
        if not isinstance(error, Exception) and "Panic" not in type(error).__name__:
            raise
        detail = str(error).partition("\n")[0][:100] or type(error).__name__
        raise CutShortError(f"The file is cut short or damaged ({detail}).") from error


def collect(cells: pl.LazyFrame) -> pl.DataFrame:
    with as_damage():
        return cells.collect(engine="streaming")


def _read_bytes(path: Path) -> bytes:
    try:
        check_size(path.stat().st_size, MAX_FILE_BYTES)
        return path.read_bytes()
    except OSError as error:
        # Windows reports a file that another program holds as a lack of permission.
        if isinstance(error, PermissionError) and not os.access(path, os.R_OK):
            raise UnreadableError(
                "There is no permission to read the file.", "Grant it to this user."
            ) from None
        raise TransientError(f"{path.name} is locked or being moved: {error.strerror}.") from None


def _gunzip(data: bytes) -> bytes:
    # Count first, so that refusing takes no memory.
    size = 0
    with gzip.open(io.BytesIO(data)) as stream:
        while chunk := stream.read(1 << 22):
            size += len(chunk)
            check_size(size, MAX_FILE_BYTES, " once unpacked")
    return gzip.decompress(data)


def _open_zip(data: bytes) -> ZipFile | None:
    return ZipFile(io.BytesIO(data)) if data.startswith(b"PK\x03\x04") else None


def _only_member(archive: ZipFile) -> bytes:
    members = [m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename]
    if len(members) != 1:
        raise UnreadableError(
            f"The archive holds {len(members)} files, not one.", "Unpack it into extracts/."
        )
    check_size(members[0].file_size, MAX_FILE_BYTES, " once unpacked")
    return archive.read(members[0])
