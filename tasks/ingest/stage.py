"""Read each new or changed file, and leave its rows in Parquet for validation."""

import hashlib
from dataclasses import dataclass, replace

from schemas.catalogue import all_tables
from schemas.errors import TransientError
from schemas.settings import Settings
from tasks.ingest.extract import Extract
from tasks.ingest.folder import list_files, reading_key
from tasks.ingest.hashes import Hashes, file_state
from tasks.ingest.meaning.profile import profile_files
from tasks.ingest.meaning.vocabulary import VOCABULARY
from tasks.ingest.read import Surroundings, read_file, table_of_file
from tasks.runtime.bundle import Bundle, write_bundle
from tasks.runtime.job import Job
from tasks.sources.landing import require_whole_landings
from tasks.store.connection import reading
from tasks.store.ledger import CheckedFile, checked_files

_READER_VERSION = 2
"""Raise it when the same file and settings give other rows or warnings: all are read again."""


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
    """Its settings, and the hashes of the files joined to it."""
    modified: float
    extracts: tuple[StagedExtract, ...] | None
    """None if the file has not changed since it was last checked."""
    basis: tuple[str, ...] = ()
    """All else that its check rests on: the plan's columns, the profiles and the other files."""

    def reading_of(self, extract: Extract) -> str:
        """A text that changes exactly when the same bytes are read into other rows."""
        return "\n".join(filter(None, (self.reading, extract.applied)))

    @property
    def readings(self) -> dict[str, str]:
        """For each sheet that holds a table, by its label."""
        headings = (part.heading for part in self.extracts or ())
        return {each.label: self.reading_of(each) for each in headings if each.table}


def stage_files(job: Job[Settings], *, unchanged_too: bool = False) -> list[StagedFile]:
    require_whole_landings(job.workspace.extracts, job.settings.sources)
    with reading(job.workspace) as store:
        checked = {} if unchanged_too else checked_files(store, job.plan)
    staged, hashes = [], Hashes(job.workspace)
    around = Surroundings.of(job.workspace.extracts, job.settings, all_tables())
    basis = (*job.known_columns, _reader_digest(job))
    for number, file in enumerate(list_files(job.workspace.extracts)):
        path = job.workspace.extracts / file
        try:
            before = file_state(path)
            key = reading_key(file, job.settings)
            joined = (job.workspace.extracts / other for other in around.joined.get(file, ()))
            key += "".join(map(hashes.of, joined))
            own = (*basis, _place_among_files(file, around))
            found = StagedFile(file, hashes.of(path), key, path.stat().st_mtime, None, own)
            known = checked.get(file)
            if not known or not _is_as_checked(found, known):
                extracts = _read(job, file, number, around)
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


def _reader_digest(job: Job[Settings]) -> str:
    data = (VOCABULARY, *profile_files(job.workspace.extracts))
    digest = hashlib.sha256(b"".join(path.name.encode() + path.read_bytes() for path in data))
    return f"reader {_READER_VERSION} {digest.hexdigest()[:16]}"


def _place_among_files(file: str, around: Surroundings) -> str:
    is_named = table_of_file(file, all_tables()) is not None
    beside = [] if is_named else sorted(around.named_tables)
    return f"{'joined' if around.is_joined(file) else 'read'} beside {beside}"


def _is_as_checked(found: StagedFile, known: CheckedFile) -> bool:
    same = (known.sha256, known.reading) == (found.sha256, found.reading)
    return same and set(found.basis) <= set(known.known_columns)


def _read(
    job: Job[Settings], file: str, number: int, around: Surroundings
) -> tuple[StagedExtract, ...]:
    folder = job.workspace.extracts
    extracts = read_file(folder, file, job.settings, all_tables(), job.tables, around)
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
