"""Keep a copy of a remote folder, downloading only the files that are new or changed."""

import filecmp
import os
import re
import time

from schemas.catalogue import all_tables
from schemas.errors import TransientError, count, name_some
from schemas.settings import Settings
from tasks.connections.remote_folder import RemoteFile, remote_folder
from tasks.connections.secrets import Access
from tasks.ingest.folder import is_data, settings_for
from tasks.ingest.read import table_of_file
from tasks.runtime.job import Job
from tasks.sources.landing import Fetched, Landing

_SETTLED_SECONDS = 2.0
"""A file that was written more recently may be unfinished, or change again within its second."""


def fetch_folder(job: Job[Settings], name: str, access: Access, *, in_full: bool) -> Fetched:
    landing = Landing(job.workspace.extracts / name)
    known = landing.recall("copied")

    def version(file: str, remote: RemoteFile) -> str:
        return f"{remote} {landing.state(file)}"

    with landing.staging() as folder:
        with remote_folder(access, job.workspace.root) as remote:
            listed = {
                file: found
                for file, found in remote.files(_is_wanted).items()
                if not settings_for(f"{name}/{file}", job.settings).ignore
            }
            news = [f for f in listed if in_full or known.get(f) != version(f, listed[f])]
            newest = max((listed[file].modified for file in news), default=0)
            time.sleep(min(max(newest + _SETTLED_SECONDS - time.time(), 0), _SETTLED_SECONDS))
            copies = {file: folder / str(number) for number, file in enumerate(news)}
            for file, copy in copies.items():
                remote.download(file, copy)
            after = remote.files(_is_wanted) if news else listed
        changing = [file for file in listed if after.get(file) != listed[file]]
        changing += (file for file in news if copies[file].stat().st_size != listed[file].size)
        if changing:
            raise TransientError(
                f"In {access.setting}, {name_some(sorted(set(changing)))} is still being written."
            )
        files = {}
        for file, copy in copies.items():
            os.utime(copy, (listed[file].modified,) * 2)
            is_there = landing.state(file) and filecmp.cmp(copy, landing.folder / file, False)
            if not is_there or copy.stat().st_mtime != (landing.folder / file).stat().st_mtime:
                files[file] = copy
        offered, left = landing.offered(), known.keys() - listed.keys()
        # Dated rows that no run has seen are kept, though the server has dropped their file.
        gone = [file for file in left if file in offered or not _has_dated_rows(job, name, file)]
        landing.land(files, gone)
    kept = {file: known[file] for file in left.difference(gone)}
    landing.remember("copied", kept | {file: version(file, listed[file]) for file in listed})
    note = f"{name}: {count(len(listed), 'file')}, {len(news):,} new or changed."
    return Fetched(bool(files or gone), (note,))


def _is_wanted(part: str) -> bool:
    """Hidden and unfinished names are not, nor any that could lead out of the folder."""
    return bool(part) and is_data(part) and not re.search(r"[/\\]|^\w:", part)


def _has_dated_rows(job: Job[Settings], name: str, file: str) -> bool:
    table = settings_for(f"{name}/{file}", job.settings).table or table_of_file(file, all_tables())
    return table not in all_tables() or all_tables()[table].kind != "reference"
