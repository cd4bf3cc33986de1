"""Take a run's checked rows into the store, by the rules for history, snapshots and references."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

from duckdb import DuckDBPyConnection

from schemas.catalogue import all_tables
from schemas.errors import Findings
from schemas.settings import Settings
from schemas.table import Table
from tasks.runtime.job import Job
from tasks.store.baseline import last_load
from tasks.store.fetched import retire_deleted_rows
from tasks.store.holds import clear_doubted, doubted_loads
from tasks.store.ledger import (
    Load,
    all_loads,
    delete_load,
    leave_out,
    note_withdrawn_lists,
    record_load,
)
from tasks.store.merging.arrival import Arrival
from tasks.store.merging.corrections import is_put_right
from tasks.store.merging.forget import undo_load
from tasks.store.merging.merge import insert_rows, merge_rows
from tasks.store.merging.overlap import clashes
from tasks.store.stock_days import refresh_stock_days


def _settings(reading: str) -> str:
    """The user's part of a reading. What the reader itself applied follows on further lines."""
    return reading.partition("\n")[0]


def _read_alike(load: Load, reading: str) -> bool:
    """What was forgotten comes back only by the user's own doing."""
    if load.forgotten:
        return _settings(load.reading) == _settings(reading)
    return load.reading == reading


class Intake:
    """Makes one run's changes to the stored input tables."""

    def __init__(
        self, store: DuckDBPyConnection, job: Job[Settings], files: Collection[str]
    ) -> None:
        self.store = store
        self.job = job
        self.files = files
        """Those now in extracts."""
        self.loads = all_loads(store)
        self.run = max((load.run for load in self.loads), default=0) + 1
        self.next_number = last_load(store) + 1

    def drop_stale_references(self, present: Mapping[str, tuple[str, str]]) -> None:
        """Delete the reference rows of files that have changed or gone.

        `present` has the hash and the reading of each file in extracts.
        """
        for load in list(self.loads):
            table = all_tables().get(load.table)  # A later release may have added it.
            is_reference = table is not None and table.kind == "reference"
            if is_reference and present.get(load.file) != (load.sha256, _settings(load.reading)):
                delete_load(self.store, load)
                self.loads.remove(load)
                # Every plan must read the file again, even if it changes back.
                self.store.execute("DELETE FROM ledger.files WHERE file = ?", [load.file])

    def undo_misreadings(self, file: str, sha256: str, readings: Mapping[str, str]) -> None:
        """Take out what the same bytes gave when read otherwise, which may be another table."""
        for load in reversed(self.loads):
            same_bytes = (load.file, load.sha256) == (file, sha256)
            is_misread = not _read_alike(load, readings.get(load.source, "unread"))
            if same_bytes and is_misread and load.table in self.job.tables:
                self._take_out(load)

    def undo_corrected(self, present: Mapping[str, str], arrivals: Sequence[Arrival]) -> None:
        """Take out each load that caused a hold, once its export is put right.

        `present` has the hash of each file in extracts.
        """
        doubted = doubted_loads(self.store)
        known = {(load.source, load.sha256) for load in self.loads}
        news = [each for each in arrivals if (each.source, each.sha256) not in known]
        for load in reversed(self.loads.copy()):
            if load.number not in doubted or load.forgotten or load.table not in self.job.tables:
                continue
            if not is_put_right(self.store, load, present, news):
                continue
            undo_load(self.store, load)
            clear_doubted(self.store, [load.number])
            at = self.loads.index(load)
            if present.get(load.file) == load.sha256:
                leave_out(self.store, load)
                self.loads[at] = replace(load, forgotten=True)
            else:
                delete_load(self.store, load)
                del self.loads[at]

    def take(self, arrivals: Sequence[Arrival]) -> Findings:
        """Store the arrivals that are new, and report where those that came together disagree."""
        findings = Findings()
        news = [arrival for arrival in arrivals if self._is_news(arrival, findings)]
        for table in all_tables().values():
            together = self._in_order([each for each in news if each.table == table.name])
            if table.kind != "reference" and self.job.settings.overlap == "error":
                findings.problems += clashes({each.source: each.rows for each in together}, table)
            for arrival in together:
                self._load(table, arrival, together)
        note_withdrawn_lists(self.store, self.files)
        return findings

    def _latest(self, arrival: Arrival, *, forgotten_too: bool) -> Load | None:
        """Give the source's last load, if it was of these very bytes."""
        versions = [
            load
            for load in self.loads
            if (load.source, load.table) == (arrival.source, arrival.table)
            and (forgotten_too or not load.forgotten)
        ]
        return versions[-1] if versions and versions[-1].sha256 == arrival.sha256 else None

    def _is_news(self, arrival: Arrival, findings: Findings) -> bool:
        """Say whether it is still to be merged, which it is not if another plan took it in."""
        last = self._latest(arrival, forgotten_too=True)
        if last and last.forgotten and _read_alike(last, arrival.reading):
            findings.warnings.append(
                f"{arrival.source} was forgotten, so it is left out until it changes."
            )
            return False
        live = self._latest(arrival, forgotten_too=False)
        if live and live.reading == arrival.reading:
            if set(arrival.columns) <= set(live.columns):
                return False
            self._take_out(live)  # An earlier release read fewer of its columns.
        return True

    def _take_out(self, load: Load) -> None:
        undo_load(self.store, load)
        delete_load(self.store, load)

    def _in_order(self, arrivals: list[Arrival]) -> list[Arrival]:
        """Sort the arrivals so that the one that wins a disagreement comes last."""
        if self.job.settings.overlap != "newest":
            known = {load.source for load in self.loads}
            return sorted(arrivals, key=lambda each: (each.source not in known, each.source))
        all_named = all(each.named_date for each in arrivals)
        return sorted(
            arrivals, key=lambda each: (all_named and each.named_date, each.modified, each.source)
        )

    def _load(self, table: Table, arrival: Arrival, together: list[Arrival]) -> None:
        # A file read again under new settings keeps its place among the others, and is no news to
        # the safeguards.
        misread = self._latest(arrival, forgotten_too=False)
        load = Load(
            number=misread.number if misread else self.next_number,
            run=misread.run if misread else self.run,
            plan_date=misread.plan_date if misread else self.job.date,
            loaded_at=datetime.now(UTC).replace(tzinfo=None),
            file=arrival.file,
            source=arrival.source,
            table=table.name,
            sha256=arrival.sha256,
            reading=arrival.reading,
            row_count=arrival.rows.height,
            columns=arrival.columns,
            snapshot_dates=arrival.snapshot_dates,
            warnings=[],
        )
        self.next_number += 1
        if table.kind == "reference":
            insert_rows(self.store, load, arrival.rows)
        else:
            partners = self._partners(arrival, together)
            warnings = retire_deleted_rows(self.store, table, load, arrival)
            warnings += merge_rows(self.store, table, load, arrival.rows, self.files, partners)
            load = replace(load, warnings=warnings)
            refresh_stock_days(self.store, load)
        record_load(self.store, load)

    def _partners(self, arrival: Arrival, together: list[Arrival]) -> list[str]:
        """Name the sources whose rows add up with its own under `overlap = "add"`.

        They are those that have ever arrived together with it.
        """
        if self.job.settings.overlap != "add":
            return []
        names = {arrival.source} | {  # With the name it had before, if it was renamed.
            load.source
            for load in self.loads
            if load.sha256 == arrival.sha256 and load.file not in self.files
        }
        runs = {load.run for load in self.loads if load.source in names}
        earlier = {load.source for load in self.loads if load.run in runs}
        return sorted((earlier | {each.source for each in together}) - names)

    def first_seen(self, file: str, sha256: str) -> dict[str, date]:
        """Give, for each source last loaded from these bytes, the plan date of that run."""
        latest = {load.source: load for load in self.loads if not load.forgotten}
        same = [load for load in latest.values() if load.sha256 == sha256]
        # Renaming a stock file does not make its count any newer.
        renamed = {
            load.source.replace(load.file, file, 1): min(load.snapshot_dates) + self._overnight
            for load in same
            if load.table == "stock" and load.file not in self.files
        }
        return renamed | {load.source: load.plan_date for load in same}

    @property
    def _overnight(self) -> timedelta:
        return timedelta(days=self.job.settings.stock_taken == "evening")
