"""Replace a published folder so that, whenever the run dies, one whole plan can be found."""

import ctypes
import filecmp
import hashlib
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from schemas.errors import TransientError
from tasks.runtime.bundle import file_hash

_NEXT, _PREVIOUS = ".next", ".previous"
_EDITORS_MARKS = {"~$*": "Excel", ".~lock.*#": "LibreOffice"}


def plan_hash(folder: Path) -> str:
    """Tells one plan from another. The workbook is left out, since people save it."""
    # Not the hidden `._` twins that macOS leaves on shares.
    files = [path for path in folder.glob("[!.]*") if path.suffix in (".csv", ".json")]
    return hashlib.sha256(repr(sorted((f.name, file_hash(f)) for f in files)).encode()).hexdigest()


def archive_of(folder: Path, out: Path) -> Path:
    """Holds the plans that the folder held before, numbered from 1."""
    return out / "superseded" / folder.relative_to(out)


def last_superseded(folder: Path, out: Path) -> int:
    kept = archive_of(folder, out).glob("*")
    return max((int(old.name) for old in kept if old.name.isdigit()), default=0)


@contextmanager
def swapped_in(files: Path, folder: Path, out: Path) -> Iterator[None]:
    """Put the files in place, and take them back if the body fails."""
    if _same_files(files, folder):
        yield
        return
    _require_closed(folder)
    replacing = folder.exists()
    # After an exchange this holds the old plan, which is then known by the hash in the name.
    old = plan_hash(folder)[:16] if replacing else "first"
    incoming = folder.with_name(f".{folder.name}.{old}{_NEXT}")
    try:
        shutil.copytree(files, incoming)
        flush(*incoming.rglob("*"), incoming)
        exchanged = replacing and _exchange(incoming, folder)
        if not exchanged:
            if replacing:
                _move_aside(folder)
            incoming.rename(folder)
        try:
            flush(folder.parent)
            yield
        except Exception:  # Not Ctrl-C, which may come when the body has done its work.
            if not (exchanged and _exchange(incoming, folder)):
                folder.rename(incoming)
            raise
    finally:
        with suppress(OSError):  # The swap stands or falls without this, and the next run tidies.
            finish_swaps(folder.parent, out)


def replace_files(files: Path, folder: Path) -> None:
    """Replace files one by one, each whole, in a folder that holds other things too."""
    folder.mkdir(parents=True, exist_ok=True)
    for file in sorted(files.iterdir()):
        Path(shutil.copyfile(file, folder / ".incoming")).replace(folder / file.name)


def finish_swaps(parent: Path, out: Path) -> None:
    """Tidy up after a swap, finished or not. The plan that was replaced is kept."""
    for incoming in sorted(parent.glob(f".*.*{_NEXT}")):
        name, _, old = incoming.name[1:].removesuffix(_NEXT).rpartition(".")
        if plan_hash(incoming).startswith(old):
            _put_away(incoming, parent / name, out)
        else:
            shutil.rmtree(incoming)
    for previous in sorted(parent.glob(f".*{_PREVIOUS}")):
        _put_away(previous, parent / previous.name[1:].removesuffix(_PREVIOUS), out)


def flush(*paths: Path) -> None:
    """Make files, and the names in folders, outlast a power cut."""
    for path in paths:
        if path.is_file():
            with path.open("rb+") as file:
                os.fsync(file.fileno())
            continue
        with suppress(OSError):  # Windows and some shares cannot flush a folder.
            handle = os.open(path, os.O_RDONLY)
            try:
                os.fsync(handle)
            finally:
                os.close(handle)


def _put_away(old: Path, folder: Path, out: Path) -> None:
    if folder.exists():
        archive_of(folder, out).mkdir(parents=True, exist_ok=True)
        old.rename(archive_of(folder, out) / str(last_superseded(folder, out) + 1))
    else:
        old.rename(folder)


def _same_files(files: Path, folder: Path) -> bool:
    names = [str(path.relative_to(files)) for path in files.rglob("*") if path.is_file()]
    return len(filecmp.cmpfiles(files, folder, names, shallow=False)[0]) == len(names)


def _require_closed(folder: Path) -> None:
    for pattern, editor in _EDITORS_MARKS.items():
        for mark in folder.rglob(pattern):
            raise TransientError(
                f"A file in {mark.parent} is open in {editor}. Close it and run again. If nobody "
                f"has it open, delete {mark.name} there."
            )


def _exchange(one: Path, other: Path) -> bool:
    """Swap two folders in one stroke, if the system can: Linux and macOS do, on local disks."""
    libc = ctypes.CDLL(None) if os.name == "posix" else None
    if rename := getattr(libc, "renamex_np", None):
        return bool(rename(bytes(one), bytes(other), 2) == 0)  # RENAME_SWAP
    if not (rename := getattr(libc, "renameat2", None)):
        return False
    here, exchange = -100, 2  # AT_FDCWD and RENAME_EXCHANGE
    return bool(rename(here, bytes(one), here, bytes(other), exchange) == 0)


def _move_aside(folder: Path) -> None:
    try:
        folder.rename(folder.with_name(f".{folder.name}{_PREVIOUS}"))
    except PermissionError as error:  # How Windows says that a file in it is open.
        raise TransientError(
            f"{folder} cannot be replaced. If one of its files is open, close it and run again."
        ) from error
