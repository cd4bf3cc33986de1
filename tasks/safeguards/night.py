"""Tonight's inputs beside what the workspace knew before them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import polars as pl
from duckdb import DuckDBPyConnection

from schemas.settings import Settings
from schemas.table import Tables
from solvers.demand.coverage import days_per_row
from solvers.demand.months import are_monthly
from tasks.runtime.job import Job
from tasks.safeguards.doubt import Doubt, Evidence, figure
from tasks.store.baseline import Accepted
from tasks.store.frames import as_incoming, fetch
from tasks.store.ledger import Load, all_loads

LINE = ["location", "sku"]
USUAL_DAYS = 28
"""Usual sales are those of this many days."""
MOST_EVIDENCE = 1000
_MOST_FILES = 3


@dataclass(frozen=True)
class Night:
    store: DuckDBPyConnection
    """It holds tonight's rows, and still has those that they replaced."""
    job: Job[Settings]
    tables: Tables
    """As of the plan date."""
    hashes: dict[str, str]
    """Of the files in extracts."""
    accepted: Sequence[Accepted]
    """The plan's accepted dates, the oldest first. There is at least one."""
    stock_written: float | None

    @property
    def baseline(self) -> Accepted:
        """The latest accepted date. Whatever was loaded after it is still to be believed."""
        return self.accepted[-1]

    @property
    def since(self) -> date | None:
        """The last accepted date that is not after the plan's."""
        return max((a.date for a in self.accepted if a.date <= self.job.date), default=None)

    @property
    def overnight(self) -> timedelta:
        """From the date of a stock count to the morning that it stands for."""
        return timedelta(days=self.job.settings.stock_taken == "evening")

    @property
    def plans_from_stock(self) -> bool:
        return "stock" in self.job.tables and not self.job.tables["stock"].past_only

    @cached_property
    def loads(self) -> list[Load]:
        loads = all_loads(self.store)
        return [load for load in loads if load.table in self.job.tables and not load.forgotten]

    def new_loads(self, table: str | None = None) -> list[Load]:
        new = (load for load in self.loads if load.number > self.baseline.last_load)
        return [load for load in new if table in (None, load.table)]

    @property
    def is_preview(self) -> bool:
        """Whether it plans a day still to come, for which nothing has been exported yet."""
        dated = (
            load for load in self.new_loads() if self.job.tables[load.table].kind == "snapshot"
        )
        return self.job.date > self.job.settings.date_at() and not any(dated)

    @cached_property
    def sales_dates(self) -> list[date]:
        """The dates of the sales. Months are left out, since they say nothing of one night."""
        sales = self.tables.get("sales")
        if sales is None or are_monthly(sales["date"], self.job.date):
            return []
        return sales["date"].unique().sort().to_list()

    @cached_property
    def row_days(self) -> int:
        """How many days a row of sales stands for."""
        return days_per_row(pl.Series(self.sales_dates, dtype=pl.Date))

    def sales_between(self, first: date, before: date) -> pl.LazyFrame:
        columns = {"date": pl.Date, "location": pl.String, "sku": pl.String, "units": pl.Float64}
        sales = self.tables.get("sales", pl.DataFrame(schema=columns)).lazy().select(*columns)
        sales = sales if self.sales_dates else sales.clear()
        return sales.filter(pl.col("date").is_between(first, before, closed="left"))

    def doubt(
        self,
        check: str,
        table: str,
        message: str,
        fix: str,
        lines: pl.DataFrame | None = None,
        days: tuple[date, date] | None = None,
    ) -> Doubt:
        """Lay a doubt at the door of the table's new files that have to do with the lines.

        `lines` has location, sku, `expected` and `found`, and perhaps a `detail`. `days` are the
        first and last date of the table's rows that are in question.
        """
        first, last = days or (date.min, self.job.date)
        suspects = [e for e in self.new_loads(table) if self.hashes.get(e.file) == e.sha256]
        evidence: tuple[Evidence, ...] = ()
        if lines is not None:
            touched = self._loads_at(table, lines, first, last)
            suspects = [load for load in suspects if load.number in touched] or suspects
            evidence = self._evidence(table, lines, first, last)
        named = suspects or [load for load in self.loads if load.table == table][-1:]
        files = tuple(dict.fromkeys(load.source for load in named))[-_MOST_FILES:]
        size = 0 if lines is None else lines.height
        return Doubt(check, message, fix, files, evidence, size, tuple(e.number for e in suspects))

    def _loads_at(self, table: str, lines: pl.DataFrame, first: date, last: date) -> set[int]:
        with as_incoming(self.store, lines.select("location").unique()):
            found = self.store.execute(
                f"SELECT DISTINCT unnest([load, replaced_by]) FROM ingested.{table} "
                "SEMI JOIN incoming USING (location) WHERE date BETWEEN ? AND ?",
                [first, last],
            ).fetchall()
        return {load for (load,) in found}

    def _evidence(
        self, table: str, lines: pl.DataFrame, first: date, last: date
    ) -> tuple[Evidence, ...]:
        gap = (pl.col("found").fill_null(0) - pl.col("expected").fill_null(0)).abs().round(6)
        worst = lines.sort(-gap, *LINE).head(MOST_EVIDENCE)
        if "detail" not in worst:
            worst = worst.with_columns(detail=None)
        with as_incoming(self.store, worst.select(LINE).unique()):
            places = fetch(
                self.store,
                f'SELECT location, sku, arg_max(file, date) AS file, arg_max("row", date) AS "row" '
                f"FROM {table} SEMI JOIN incoming USING (location, sku) "
                "WHERE date BETWEEN ? AND ? GROUP BY ALL",
                first,
                last,
            )
        worst = worst.select(*LINE, "detail", "expected", "found")
        return tuple(
            Evidence(location, sku, detail, figure(expected), figure(found), file, row)
            for location, sku, detail, expected, found, file, row in worst.join(
                places, on=LINE, how="left", maintain_order="left"
            ).iter_rows()
        )
