"""A source's folder in extracts, which changes only once a whole fetch is at hand."""

import json
import secrets
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from datetime import date
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from schemas.errors import TransientError
from tasks.ingest.folder import list_files

_CUT_SHORT = ".landing"
_STAMP_KEY = "surtido.source"


@dataclass(frozen=True)
class Stamp:
    """What a query's file says of itself, in its Parquet metadata."""

    table: str
    query: str
    """A hash of the query and of the settings that read the file."""
    complete_from: date | None
    """The file has every row from this date on, so any other that it gave before is gone."""

    @property
    def metadata(self) -> dict[str, str]:
        return {_STAMP_KEY: json.dumps(asdict(self), default=str)}

    @classmethod
    def of(cls, file: Path) -> "Stamp | None":
        if file.suffix == ".parquet":
            with suppress(OSError, pa.ArrowException, KeyError, TypeError, ValueError):
                found = json.loads(pq.read_metadata(file).metadata[_STAMP_KEY.encode()])
                first = found["complete_from"]
                return cls(found["table"], found["query"], first and date.fromisoformat(first))
        return None


@dataclass(frozen=True)
class Fetched:
    """What a fetch did."""

    has_changes: bool
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Landing:
    folder: Path

    @contextmanager
    def staging(self) -> Iterator[Path]:
        """Give a hidden folder on the same disk, from which files can be renamed into place."""
        for left in self.folder.glob(".incoming-*"):
            shutil.rmtree(left, ignore_errors=True)
        folder = self.folder / f".incoming-{secrets.token_hex(4)}"
        folder.mkdir(parents=True)
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def land(self, files: dict[str, Path], gone: Collection[str]) -> None:
        """Put the files in place under their names, and remove those that are `gone`."""
        from tasks.publish.swap import flush

        flush(*files.values())
        (self.folder / _CUT_SHORT).touch()
        for name in gone:
            (self.folder / name).unlink(missing_ok=True)
        for name, file in files.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            file.replace(self.folder / name)
        (self.folder / _CUT_SHORT).unlink()

    def offer(self) -> None:
        """Note that a run is about to read the files as they are now."""
        if self.folder.is_dir():
            self.remember("offered", {name: self.state(name) for name in list_files(self.folder)})

    def offered(self) -> set[str]:
        """Give the files that a run has had before it, whether or not it took them in."""
        return {name for name, state in self.recall("offered").items() if state == self.state(name)}

    def state(self, name: str) -> str:
        """Give a text that changes when the file does, and is empty if there is no such file."""
        with suppress(FileNotFoundError):
            status = (self.folder / name).stat()
            return f"{status.st_size} {status.st_mtime_ns}"
        return ""

    def recall(self, what: str) -> dict[str, str]:
        with suppress(FileNotFoundError, ValueError):
            return dict(json.loads((self.folder / f".{what}.json").read_bytes()))
        return {}

    def remember(self, what: str, by_file: dict[str, str]) -> None:
        part = self.folder / f".{what}.part"
        part.write_text(json.dumps(by_file), encoding="utf-8")
        part.replace(part.with_suffix(".json"))


def require_whole_landings(extracts: Path, sources: Collection[str]) -> None:
    """Refuse a source's files if a kill has left some of them new and others old."""
    for name in sources:
        if (extracts / name / _CUT_SHORT).exists():
            raise TransientError(f"The last fetch of {name} was cut short. Run surtido fetch.")
