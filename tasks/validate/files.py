"""Check each staged file on its own, and gather what may go into the store."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from schemas.catalogue import all_tables
from schemas.errors import Findings
from schemas.settings import Settings
from schemas.table import Table
from tasks.ingest.batches import keep_rows
from tasks.ingest.extract import Extract
from tasks.ingest.stage import StagedFile
from tasks.runtime.job import Job
from tasks.sources.landing import Stamp
from tasks.store.merging.arrival import Arrival
from tasks.validate.cells import bad_cells, column_problems, mostly_blank
from tasks.validate.messages import set_aside_warning
from tasks.validate.misfits import without_misfits
from tasks.validate.stored_form import (
    days_of,
    doubled_warnings,
    filled_columns,
    monthly_problems,
    snapshot_problems,
    stored_form,
)


@dataclass
class CheckedFiles:
    """Checks files one by one, and gathers their problems and the rows that may be stored."""

    job: Job[Settings]
    full_list: Path
    """Where bad cells are listed when they are too many to show."""
    findings: Findings = field(default_factory=Findings)
    arrivals: list[Arrival] = field(default_factory=list)
    bad_cells: list[pl.DataFrame] = field(default_factory=list)
    set_aside: list[pl.DataFrame] = field(default_factory=list)
    unreadable: set[str] = field(default_factory=set)
    """Tables that lack a file's rows, so that checks across tables would mislead."""
    left_undated: set[str] = field(default_factory=set)
    """Files with a snapshot that only a live run can date."""

    def check(self, staged: StagedFile, first_seen: Mapping[str, date]) -> list[str]:
        """Check a file, and give the warnings that hold for as long as it stays as it is."""
        warnings: list[str] = []
        for part in staged.extracts or ():
            extract = part.load()
            if extract.table is not None:
                extract = without_misfits(extract, self.job.tables[extract.table])
            warnings += extract.warnings
            if self._must_wait(extract, first_seen):
                self.left_undated.add(extract.file)
                self.findings.warnings.append(
                    f"{extract.label} is left out, since neither a column nor its name dates it."
                )
            elif extract.table is not None:
                found_on = first_seen.get(extract.label, self.job.date)
                table = self.job.tables[extract.table]
                warnings += self._check_extract(staged, extract, table, found_on)
            elif extract.problems:
                self.findings.problems += extract.problems
            elif not extract.warnings:
                warnings.append(
                    f"{extract.label} belongs to no table and was not read; start its name with "
                    f'the table\'s, or give its table under [files."{extract.file}"].'
                )
        return warnings

    def _must_wait(self, extract: Extract, first_seen: Mapping[str, date]) -> bool:
        """Say whether it is an undated snapshot, which a backfill or simulation cannot date."""
        if self.job.live or extract.table is None or extract.problems:
            return False
        is_dated = extract.named_date or "date" in filled_columns(extract)
        is_snapshot = self.job.tables[extract.table].kind == "snapshot"
        return is_snapshot and not is_dated and extract.label not in first_seen

    def _check_extract(
        self, staged: StagedFile, extract: Extract, table: Table, first_seen: date
    ) -> list[str]:
        problems = column_problems(extract, table)
        if blank := mostly_blank(extract, table, self.job.settings.max_bad_row_share):
            self.findings.problems += [*problems, *blank]
            self.unreadable.add(table.name)
            return []
        cells = bad_cells(extract, table)
        tolerated = self._may_set_aside(cells, extract, table)
        if not cells.is_empty():
            (self.set_aside if tolerated else self.bad_cells).append(cells)
        warnings = [set_aside_warning(cells, self.full_list)] if tolerated else []
        if not problems:
            good = replace(extract, rows=self._good_rows(extract, cells, table, tolerated))
            # A file found in the morning holds the evening before's count.
            evening = table.name == "stock" and self.job.settings.stock_taken == "evening"
            undated = first_seen - timedelta(days=evening)
            rows = stored_form(good, all_tables()[table.name], undated)
            doubled = doubled_warnings(good.rows, rows, table)
            warnings += (f"{extract.label}: {warning}" for warning in doubled)
            if table.kind == "snapshot":
                problems = snapshot_problems(extract, rows, table)
        problems += monthly_problems(extract, table, self.job.date if self.job.live else None)
        self.findings.problems += problems
        if problems or (rows.is_empty() and not extract.rows.is_empty()):
            self.unreadable.add(table.name)
        else:
            self._admit(staged, extract, table, rows, undated)
        return warnings

    def _may_set_aside(self, cells: pl.DataFrame, extract: Extract, table: Table) -> bool:
        # A quantity that the planner fixed is never dropped.
        if cells.is_empty() or table.name == "overrides":
            return False
        rows = extract.rows["row"].set_sorted().n_unique()
        return cells["row"].n_unique() <= self.job.settings.max_bad_row_share * rows

    @staticmethod
    def _good_rows(
        extract: Extract, cells: pl.DataFrame, table: Table, tolerated: bool
    ) -> pl.DataFrame:
        """Drop the rows with bad cells.

        If the run stops anyway, rows with a sound key stay, so that no table seems to lack them.
        """
        if not tolerated:
            cells = cells.filter(pl.col("column").is_in(table.key))
        return keep_rows(extract.rows, ~pl.col("row").is_in(cells["row"].cast(pl.UInt32).implode()))

    def _admit(
        self, staged: StagedFile, extract: Extract, table: Table, rows: pl.DataFrame, undated: date
    ) -> None:
        """Queue the rows for the store."""
        snapshot_dates = []
        if table.kind == "snapshot":
            snapshot_dates = days_of(rows).to_list() or [extract.named_date or undated]
        stamp = Stamp.of(self.job.workspace.extracts / staged.file)
        self.arrivals.append(
            Arrival(
                file=staged.file,
                source=extract.label,
                table=table.name,
                sha256=staged.sha256,
                reading=staged.reading_of(extract),
                rows=rows,
                columns=filled_columns(extract),
                snapshot_dates=snapshot_dates,
                named_date=extract.named_date,
                modified=staged.modified,
                complete_from=stamp.complete_from if stamp else None,
            )
        )
