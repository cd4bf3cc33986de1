"""Read each new or changed file, and leave its rows in Parquet for validation."""

from dataclasses import dataclass, replace

from schemas.catalogue import all_tables
from schemas.errors import TransientError
from schemas.settings import Settings
from tasks.ingest.extract import Extract
from tasks.ingest.folder import list_files, reading_key
from tasks.ingest.hashes import Hashes, file_state
from tasks.ingest.read import read_file
from tasks.runtime.bundle import Bundle, write_bundle
from tasks.runtime.job import Job
from tasks.store.connection import reading
from tasks.store.ledger import CheckedFile, checked_files


@dataclass(frozen=True)
class StagedExtract:
    heading: Extract
    """All but the rows."""
    bundle: Bundle

    def load(self) -> Extract:
        rows, bad_cells = self.bundle.table("rows"), self.bundle.table("bad_cells")
        return replace(self.heading, rows=rows, bad_cells=bad_cells)


@dataclass(frozen=True)
class StagedFile:
    file: str
    sha256: str
    reading: str
    modified: float
    extracts: tuple[StagedExtract, ...] | None
    """None if the file has not changed since it was last checked."""


def stage_files(job: Job[Settings], *, unchanged_too: bool = False) -> list[StagedFile]:
    with reading(job.workspace) as store:
        checked = {} if unchanged_too else checked_files(store, job.plan)
    staged, hashes = [], Hashes(job.workspace)
    for number, file in enumerate(list_files(job.workspace.extracts)):
        path = job.workspace.extracts / file
        try:
            before = file_state(path)
            key = reading_key(file, job.settings)
            found = StagedFile(file, hashes.of(path), key, path.stat().st_mtime, None)
            known = checked.get(file)
            if not known or not _is_as_checked(found, known, job):
                extracts = _read(job, file, number)
                if file_state(path) != before:
                    raise TransientError(
                        f"{file} is still being written. Run again when it is whole."
                    )
                found = replace(found, extracts=extracts)
        except (FileNotFoundError, PermissionError) as error:
            raise TransientError(
                f"{file} cannot be read ({error.strerror}). Close it, or check its permissions."
            ) from error
        staged.append(found)
    if not unchanged_too:  # Which only looks, and leaves the workspace as it is.
        hashes.save()
    return staged


def _is_as_checked(found: StagedFile, known: CheckedFile, job: Job[Settings]) -> bool:
    same = (known.sha256, known.reading) == (found.sha256, found.reading)
    return same and set(job.known_columns) <= set(known.known_columns)


def _read(job: Job[Settings], file: str, number: int) -> tuple[StagedExtract, ...]:
    extracts = read_file(job.workspace.extracts, file, job.settings, all_tables(), job.tables)
    return tuple(
        StagedExtract(
            replace(extract, rows=extract.rows.clear(), bad_cells=extract.bad_cells.clear()),
            write_bundle(
                job.scratch / "staged" / f"{number}-{sheet}",
                {"rows": extract.rows, "bad_cells": extract.bad_cells},
            ),
        )
        for sheet, extract in enumerate(extracts)
    )
