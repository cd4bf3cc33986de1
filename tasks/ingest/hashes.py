"""Remember the hashes of large files, so that one that is untouched need not even be opened."""

import json
import os
import time
from contextlib import suppress
from pathlib import Path

from tasks.ingest.limits import MAX_FILE_BYTES
from tasks.runtime.bundle import file_hash
from tasks.runtime.workspace import Workspace

_LEAST_BYTES = 100_000
_SETTLED_SECONDS = 5.0
"""A file's times are coarse, so they vouch only for what was read well after them."""


def file_state(path: Path) -> tuple[int, ...]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


class Hashes:
    def __init__(self, workspace: Workspace) -> None:
        self.path = workspace.private / "hashes.json"
        self.known: dict[str, str] = {}
        self.found: dict[str, str] = {}
        with suppress(OSError, ValueError):
            self.known = json.loads(self.path.read_bytes())

    def of(self, path: Path) -> str:
        state = file_state(path)
        size, modified, changed, _ = state
        if size > MAX_FILE_BYTES:  # It will be refused or ignored, and hashing would take minutes.
            return f"unread: {size} bytes, modified at {modified}"
        # A copy can set any time but ctime, which Windows does not keep.
        settled = os.name != "nt" and time.time() - changed / 1e9 > _SETTLED_SECONDS
        if not settled or size < _LEAST_BYTES:
            return file_hash(path)
        key = repr((path.name, *state))
        self.found[key] = self.known.get(key) or file_hash(path)
        return self.found[key]

    def save(self) -> None:
        if self.found != self.known:
            with suppress(OSError):  # At worst, the next run hashes them again.
                self.path.write_text(json.dumps(self.found), encoding="utf-8")
