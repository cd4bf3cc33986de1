"""Replace a published folder so that, whenever the run dies, one whole plan can be found."""

import filecmp
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from schemas.errors import TransientError

_NEXT, _PREVIOUS = ".next", ".previous"


@contextmanager
def swapped_in(files: Path, folder: Path, out: Path) -> Iterator[None]:
    """Put the files in place, and take them back if the body fails."""
    if _same_files(files, folder):
        yield
        return
    incoming, previous = (folder.with_name(f".{folder.name}{end}") for end in (_NEXT, _PREVIOUS))
    try:
        shutil.copytree(files, incoming)
        _flush(incoming)
        if folder.exists():
            _move_aside(folder, previous)
        incoming.rename(folder)
        try:
            yield
        except BaseException:
            folder.rename(incoming)
            raise
    finally:
        finish_swaps(folder.parent, out)


def replace_files(files: Path, folder: Path) -> None:
    """Replace files one by one, each whole, in a folder that holds other things too."""
    folder.mkdir(parents=True, exist_ok=True)
    for file in sorted(files.iterdir()):
        Path(shutil.copyfile(file, folder / ".incoming")).replace(folder / file.name)


def finish_swaps(parent: Path, out: Path) -> None:
    """Tidy up after a swap, finished or not. The plan that was replaced is kept."""
    for previous in sorted(parent.glob(f".*{_PREVIOUS}")):
        folder = parent / previous.name[1:].removesuffix(_PREVIOUS)
        if folder.exists():
            archive = out / "superseded" / folder.relative_to(out)
            archive.mkdir(parents=True, exist_ok=True)
            numbers = [int(old.name) for old in archive.iterdir() if old.name.isdigit()]
            previous.rename(archive / str(max(numbers, default=0) + 1))
        else:
            previous.rename(folder)
    for incoming in parent.glob(f".*{_NEXT}"):
        shutil.rmtree(incoming)


def _same_files(files: Path, folder: Path) -> bool:
    names = [str(path.relative_to(files)) for path in files.rglob("*") if path.is_file()]
    return len(filecmp.cmpfiles(files, folder, names, shallow=False)[0]) == len(names)


def _flush(folder: Path) -> None:
    for path in filter(Path.is_file, folder.rglob("*")):
        with path.open("rb+") as file:
            os.fsync(file.fileno())


def _move_aside(folder: Path, previous: Path) -> None:
    try:
        folder.rename(previous)
    except PermissionError as error:  # How Windows says that a file in it is open.
        raise TransientError(
            f"{folder} cannot be replaced. If one of its files is open, close it and run again."
        ) from error
