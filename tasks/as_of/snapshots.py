"""Read the stock snapshots that a date's plan needs, and no others."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl
from duckdb import DuckDBPyConnection

from schemas.settings import Settings
from tasks.runtime.job import Job
from tasks.store.frames import as_incoming, fetch, on_days
from tasks.store.ledger import all_loads
from tasks.store.stock_days import stock_days

_PLACE = ["date", "location"]
_COLUMNS = ["date", "location", "sku", "units"]
_SLICE_ROWS = 250_000
_OF_LOTS = {"reserved", "blocked", "expiry_date"}
_UNSALEABLE = "if(expiry_date < date, units, coalesce(blocked, 0))"


@dataclass(frozen=True)
class Snapshots:
    """The stock counts known on a plan's date. Rows are dated by the morning they stand for."""

    store: DuckDBPyConnection
    counts: pl.DataFrame
    """date (as exported) and location of those known on the plan date, and their `age`: 0 for a
    location's latest, 1 for the one before."""
    overnight: timedelta
    has_lots: bool
    """Whether any export has had reserved or blocked units, or expiry dates."""

    @classmethod
    def known_to(cls, store: DuckDBPyConnection, job: Job[Settings]) -> "Snapshots":
        overnight = timedelta(days=job.settings.stock_taken == "evening")
        counts = stock_days(store).filter(pl.col("date") <= job.date - overnight)
        age = pl.col("date").rank("ordinal", descending=True).over("location") - 1
        has_lots = any(_OF_LOTS.intersection(load.columns) for load in all_loads(store, "stock"))
        return cls(store, counts.with_columns(age=age), overnight, has_lots)

    def latest(self, locations: Collection[str]) -> pl.DataFrame:
        """Give each location's latest rows in file order, with `exported`, `file` and `row`."""
        rows = self._read(self._of_age(0, locations), [*_COLUMNS, "load", '"row"'])
        sources = {load.number: load.source for load in all_loads(self.store, "stock")}
        rows = _in_file_order(rows, sources)
        return self._by_morning(rows.with_columns(exported="date"))

    def lots(self, locations: Collection[str]) -> pl.DataFrame:
        """Give the rows of `latest` that have reserved or blocked units, or an expiry date."""
        wanted = self._of_age(0, locations if self.has_lots else ())
        rows = self._read(wanted, [*_COLUMNS, *sorted(_OF_LOTS)])
        special = pl.any_horizontal(pl.col(*_OF_LOTS).is_not_null())
        return self._by_morning(rows.filter(special)).sort("location", "sku", "expiry_date")

    def omissions(self, locations: Collection[str]) -> pl.DataFrame:
        """Count by location the `lines` in stock the time before, and those now `gone`."""
        sums = "location, date, count(*) AS lines, count(*) FILTER (gone) AS gone"
        return self._by_morning(self._before(locations, f"SELECT {sums} FROM before GROUP BY ALL"))

    def omitted_skus(self, locations: Collection[str]) -> pl.Series:
        """Name the SKUs that were in stock the time before, and have no row in the latest count."""
        query = "SELECT sku FROM before WHERE gone GROUP BY sku ORDER BY min(location), sku"
        return self._before(locations, query)["sku"]

    def history(self, since: date, latest: pl.DataFrame, closed: Collection[str]) -> pl.DataFrame:
        """Give every count from a date on, and each location's latest, however old.

        Blocked and expired units are left out, since a shelf of those is as good as empty.
        `latest` has that of the open locations, which has been read already.
        """
        earlier = (pl.col("age") > 0) & (pl.col("date") + self.overnight >= since)
        if self.has_lots:
            saleable = [*_COLUMNS[:-1], f"units - {_UNSALEABLE} AS units"]
            rows = self._read(self.counts.filter(earlier | (pl.col("age") == 0)), saleable)
            rows = rows.group_by(_COLUMNS[:-1], maintain_order=True).sum()
            return self._by_morning(rows)
        rest = self._read(self.counts.filter(earlier | self._of(0, closed)), _COLUMNS)
        return pl.concat([self._by_morning(rest), latest.select(_COLUMNS)])

    @staticmethod
    def _of(age: int, locations: Collection[str]) -> pl.Expr:
        return (pl.col("age") == age) & pl.col("location").is_in(list(locations))

    def _of_age(self, age: int, locations: Collection[str]) -> pl.DataFrame:
        return self.counts.filter(self._of(age, locations))

    def _before(self, locations: Collection[str], query: str) -> pl.DataFrame:
        def rows(age: int) -> str:
            return (
                f"FROM ingested.stock SEMI JOIN (FROM incoming WHERE age = {age}) "
                "USING (date, location) WHERE replaced_by IS NULL "
                f"AND {on_days(self._of_age(age, locations)['date'].unique())}"
            )

        # Hashes take far less room than a join on two texts.
        gone = f"hash(location, sku) NOT IN (SELECT hash(location, sku) {rows(0)})"
        distinct = "DISTINCT" if self.has_lots else ""
        before = f"SELECT {distinct} date, location, sku, {gone} AS gone {rows(1)} AND units > 0"
        with as_incoming(self.store, self.counts.filter(pl.col("location").is_in(list(locations)))):
            return fetch(self.store, f"WITH before AS ({before}) {query}")

    def _by_morning(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.with_columns(pl.col("date") + self.overnight) if self.overnight else rows

    def _read(self, wanted: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
        rows = f"SELECT {', '.join(columns)} FROM ingested.stock"
        current = "WHERE replaced_by IS NULL"
        unwanted = self.counts.join(wanted, on=_PLACE, how="anti")
        shared = pl.col("date").is_in(unwanted["date"].implode())
        whole, partly = wanted.filter(~shared), wanted.filter(shared)
        found = fetch(self.store, f"{rows} {current} AND {on_days(whole['date'].unique())}")
        if partly.is_empty():
            return found
        with as_incoming(self.store, partly):
            some = fetch(
                self.store,
                f"{rows} SEMI JOIN incoming USING (date, location) {current} "
                f"AND {on_days(partly['date'].unique())} ORDER BY date, rowid",
            )
        return pl.concat([some, found])


def _in_file_order(rows: pl.DataFrame, sources: dict[int, str]) -> pl.DataFrame:
    """Sort by date, file and row, unless they are so already: sorting millions takes gigabytes."""
    names = sorted({sources[load] for load in rows["load"].unique()})
    rank_of = {name: rank for rank, name in enumerate(names)}
    ranks = {load: rank_of[source] for load, source in sources.items() if source in rank_of}
    order = ("date", "rank", "row")
    rows = rows.with_columns(rank=pl.col("load").replace_strict(ranks, return_dtype=pl.UInt32))
    # Slices that overlap by a row, because the test takes as much room as the rows it is given.
    parts = (rows.slice(at, _SLICE_ROWS + 1) for at in range(0, rows.height, _SLICE_ROWS))
    if not all(part.is_sorted(*order) for part in parts):
        rows = rows.sort(order)
    files = pl.Series(names, dtype=pl.String)
    file = pl.lit(names[0]) if len(names) == 1 else files.gather(rows["rank"])
    return rows.select(*_COLUMNS, file.alias("file"), "row")
