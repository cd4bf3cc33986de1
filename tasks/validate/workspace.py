"""Check everything that a plan reads, and report every problem at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl
from duckdb import DuckDBPyConnection

from schemas.errors import Findings
from schemas.settings import Settings
from schemas.table import Tables
from tasks.as_of import as_of
from tasks.ingest.stage import StagedFile
from tasks.plans.catalogue import plan_named
from tasks.runtime.bundle import PlanInputs, save_tables
from tasks.runtime.job import Job
from tasks.store.ledger import CheckedFile, all_loads, checked_files, record_files
from tasks.store.merging.intake import Intake
from tasks.validate.files import CheckedFiles
from tasks.validate.identifiers import check_spellings
from tasks.validate.locations import files_without_location, stock_left_without_location
from tasks.validate.meaning import check_meaning, misread_leftovers
from tasks.validate.messages import cell_problems, fold_problems, fold_warnings, write_cells
from tasks.validate.misfits import without_foreign_codes


@dataclass(frozen=True)
class Inputs:
    """A plan's tables as of its date, with all that was found wrong in them."""

    tables: Tables
    findings: Findings
    hashes: dict[str, str]
    """The SHA-256 of each file in extracts that holds one of the plan's tables."""

    def handed_on(self, job: Job[Settings]) -> PlanInputs:
        """Save the tables for the next step, or raise BadInputError if there are problems."""
        self.findings.stop_on_problems()
        saved = save_tables(job.scratch / "inputs", self.tables)
        return PlanInputs(saved, warnings=[*self.findings.warnings], hashes=self.hashes)


@dataclass(frozen=True)
class MergedFiles:
    """The result of checking the staged files and merging their rows into the store."""

    findings: Findings
    hashes: dict[str, str]
    unreadable: frozenset[str]


def validate_files(
    store: DuckDBPyConnection, job: Job[Settings], staged: Sequence[StagedFile], full_list: Path
) -> MergedFiles:
    """Check the staged files and merge their rows. The caller commits only if all is well.

    Bad cells that are too many to show are listed in `full_list`.
    """
    files = CheckedFiles(job, full_list)
    findings = _take_in(store, job, staged, files)
    present = {file.file: file.sha256 for file in staged}
    loads = [load for load in all_loads(store) if load.table in job.tables and not load.forgotten]
    # A rerun of a date repeats what its first run said.
    findings.warnings += fold_warnings(
        (load.source, w) for load in loads if load.plan_date == job.date for w in load.warnings
    )
    findings.warnings += misread_leftovers(store, staged, loads)
    current = [load for load in loads if present.get(load.file) == load.sha256]

    located = [load for load in loads if job.tables[load.table].located and load.row_count]
    unlocated = files_without_location(located, current)
    files.unreadable.update(load.table for load, _ in unlocated)
    findings.problems += fold_problems([problem for _, problem in unlocated])
    if "stock" in job.tables and "stock" not in files.unreadable:
        findings.problems += stock_left_without_location(store)

    hashes = {load.file: load.sha256 for load in current}
    return MergedFiles(findings, hashes, frozenset(files.unreadable))


def check_date(
    store: DuckDBPyConnection,
    job: Job[Settings],
    unreadable: frozenset[str] = frozenset(),
) -> tuple[Tables, Findings]:
    """Give the tables as of the job's date, checked against each other."""
    tables, findings = as_of(store, job, unreadable)
    tables, unread = without_foreign_codes(tables, job.tables)
    findings.warnings += unread
    findings.add(check_spellings(tables))
    if not unreadable:
        findings.add(check_meaning(tables))
    lacking = {name for name, table in job.tables.items() if job.settings.needs(table)}
    lacking = {name for name in lacking if tables[name].is_empty()}
    cross_check = plan_named(job.plan).cross_check
    if cross_check and not (unreadable or lacking):
        findings.add(cross_check(tables, job.settings, job.date))
    return tables, findings


def _take_in(
    store: DuckDBPyConnection, job: Job[Settings], staged: Sequence[StagedFile], files: CheckedFiles
) -> Findings:
    intake = Intake(store, job, [file.file for file in staged])
    intake.drop_stale_references({file.file: (file.sha256, file.reading) for file in staged})
    checked = []
    for file in staged:
        if file.extracts is not None:
            warnings = files.check(file, intake.first_seen(file.file, file.sha256))
            intake.undo_misreadings(file.file, file.sha256, file.readings)
            checked.append(
                CheckedFile(file.file, file.sha256, file.reading, list(file.basis), warnings)
            )
    # A file with a snapshot that could not be dated is left for a live run to read.
    checked = [file for file in checked if file.file not in files.left_undated]
    record_files(store, job.plan, checked, [file.file for file in staged])

    findings = Findings(fold_problems(files.findings.problems), files.findings.warnings)
    if files.set_aside:
        write_cells(pl.concat(files.set_aside), files.full_list)
    if files.bad_cells:
        findings.problems += cell_problems(pl.concat(files.bad_cells), files.full_list)
    findings.warnings += fold_warnings(
        (file.file, w) for file in checked_files(store, job.plan).values() for w in file.warnings
    )
    intake.undo_corrected({file.file: file.sha256 for file in staged}, files.arrivals)
    findings.add(intake.take(files.arrivals))
    files.arrivals.clear()  # Frees their rows before the tables are read back.
    return findings
