"""Land a database's tables: history by the days that may have changed, and the rest whole.

Where history resumes is read from the store, not from a record of fetches. So rows that were
fetched for a run which then failed or was held, or that were forgotten, are fetched again.
"""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import polars as pl

from schemas.catalogue import all_tables
from schemas.connections import Source
from schemas.errors import count, did_you_mean
from schemas.settings import Settings
from tasks.connections.secrets import Access
from tasks.ingest.folder import list_files, reading_key, settings_for
from tasks.runtime.bundle import file_hash
from tasks.runtime.job import Job
from tasks.sources.database import Query, parameters_of, run_queries
from tasks.sources.landing import Fetched, Landing, Stamp
from tasks.store.connection import reading
from tasks.store.fetched import accepted_history, has_snapshot_since

LONG_AGO = date(1900, 1, 2)
_DAY = pl.col("date").cast(pl.String).str.head(10).str.to_date("%Y-%m-%d", strict=False)


@dataclass(frozen=True)
class _Request:
    """What is asked of the database for one table, and what its file will then hold."""

    stamp: Stamp
    first: date | None = None
    """The first day wanted, if the query takes one. The file keeps its rows of earlier days back
    to the stamp's date."""


def fetch_tables(
    job: Job[Settings], name: str, access: Access, tables: Collection[str], *, in_full: bool
) -> Fetched:
    source, landing = job.settings.sources[name], Landing(job.workspace.extracts / name)
    for table in source.queries.keys() - all_tables().keys():
        fix = did_you_mean(table, all_tables()) or "Name each query as one of the tables."
        raise access.refusal(f"There is no table {table}.", fix)
    requests = {
        table: _request(job, landing, source, table, in_full=in_full)
        for table in source.queries
        if table in tables
    }
    if not requests:
        return Fetched(False, ())
    today = job.settings.date_at()
    queries = []
    for table, request in requests.items():
        since = _since(request.first, landing.folder / f"{table}.parquet")
        zone = settings_for(f"{name}/{table}.parquet", job.settings).timezone
        zone = zone or job.settings.timezone
        days = {"since": since, "today": today}
        queries.append(Query(table, source.queries[table], days, ZoneInfo(zone) if zone else None))
    with landing.staging() as folder:
        answers = run_queries(access, queries, job.workspace.root, folder)
        counted = _snapshot_date(job, name, answers.get("sales"))
        files, current, notes = {}, set(), []
        for table, request in requests.items():
            is_snapshot = all_tables()[table].kind == "snapshot"
            day = counted if table == "stock" else _morning(job, counted)
            file = f"{table} {day}.parquet" if is_snapshot else f"{table}.parquet"
            rows = _wanted_rows(access, request, answers[table])
            if _write_if_news(request, rows, landing.folder / file, folder / file):
                files[file] = folder / file
            current.add(file)
            span = f" from {request.first}" if (request.first or LONG_AGO) > LONG_AGO else ""
            size = count(rows.select(pl.len()).collect().item(), "row")
            notes.append(f"{name}/{file}: {size}{span}{'' if file in files else ', unchanged'}.")
        gone = _outdated(landing, source, requests, current)
        landing.land(files, gone)
    return Fetched(bool(files or gone), tuple(notes))


def _request(
    job: Job[Settings], landing: Landing, source: Source, table: str, *, in_full: bool
) -> _Request:
    sql, file = source.queries[table], landing.folder / f"{table}.parquet"
    name, kind = f"{landing.folder.name}/{file.name}", all_tables()[table].kind
    digest = hashlib.sha256(f"{sql.split()}{reading_key(name, job.settings)}".encode()).hexdigest()
    if kind != "history" or "since" not in parameters_of(sql):
        return _Request(Stamp(table, digest, LONG_AGO if kind == "snapshot" else None))
    landed, overlap = Stamp.of(file), timedelta(source.overlap_days)
    if in_full or landed is None or landed.query != digest or landed.complete_from is None:
        return _Request(Stamp(table, digest, LONG_AGO), LONG_AGO)
    with reading(job.workspace) as store:
        last_day, versions = accepted_history(store, table, name)
    first = max(last_day - overlap, LONG_AGO) if last_day else LONG_AGO
    if file_hash(file) in versions:
        return _Request(replace(landed, complete_from=first), first)
    if file.name in landing.offered() or first < landed.complete_from:
        first = min(first, landed.complete_from)
        return _Request(replace(landed, complete_from=first), first)
    # No run has seen the last fetch, so this one adds to it.
    last_day = _last_day(_scan(file).filter(_DAY.le(job.settings.date_at())))
    return _Request(landed, max(last_day - overlap, first) if last_day else first)


def _since(first: date | None, landed: Path) -> date:
    """Give a date from which the rows dated `first` and later come whole. Others are dropped."""
    start = first or LONG_AGO
    if start > LONG_AGO:
        # A query may sum weeks or months, and date each total on its last day.
        dates = _scan(landed).select("date").unique().select(_DAY).drop_nulls().unique()
        days = dates.collect(engine="streaming").to_series()
        if days.dt.weekday().n_unique() == 1:
            start -= timedelta(6)
        if not days.is_empty() and (days == days.dt.month_end()).all():
            start = start.replace(day=1)
    return start - timedelta(1)  # `>` for `>=`, or a time zone, may leave the eve incomplete.


def _wanted_rows(access: Access, request: _Request, rows: pl.LazyFrame) -> pl.LazyFrame:
    if request.first is None:
        return rows
    table = request.stamp.table
    if "date" not in rows.collect_schema():
        message = f"The query for {table} uses :since, and gives no column named date."
        raise access.refusal(message, "Name it so with AS.")
    odd = rows.filter(_DAY.is_null()).select("date").drop_nulls().head(1).collect()
    if not odd.is_empty():
        message = f"The query for {table} gives the date {odd.item()!r}."
        raise access.refusal(
            message, "Convert it to a date, also where it is compared with :since."
        )
    return rows.filter(_DAY.ge(request.first).fill_null(True))


def _write_if_news(request: _Request, rows: pl.LazyFrame, landed: Path, target: Path) -> bool:
    """Write the table's file, unless the landed one says the same.

    A database gives its rows in any order, and an approval holds only for files of the same bytes.
    """
    stamp, before, first = request.stamp, Stamp.of(landed), request.first
    if first is None and all_tables()[stamp.table].kind == "history":
        # Such a query may give only recent days, so it speaks for none before its earliest.
        has_dates = "date" in rows.collect_schema()
        earliest = rows.select(_DAY.min()).collect().item() if has_dates else None
        stamp = replace(stamp, complete_from=earliest)
    if before and before.query == stamp.query:
        old = _scan(landed)
        reaches_back = (before.complete_from or date.max) <= (stamp.complete_from or date.max)
        compared = old.filter(_DAY.ge(first).fill_null(True)) if first else old
        if reaches_back and _same_rows(compared, rows):
            return False
        if first and first != stamp.complete_from:
            rows = pl.concat([old.filter(_DAY.lt(first)), rows], how="diagonal_relaxed")
    blank = pl.selectors.by_dtype(pl.Null).cast(pl.String)
    rows.with_columns(blank).sink_parquet(target, metadata=stamp.metadata)
    return True


def _same_rows(old: pl.LazyFrame, new: pl.LazyFrame) -> bool:
    if old.collect_schema().names() != new.collect_schema().names():
        return False
    sides = [
        rows.select(pl.nth(n).alias(str(n)) for n in range(len(rows.collect_schema())))
        for rows in (old, new)
    ]
    both = pl.concat(
        [rows.with_columns(side=n) for n, rows in enumerate(sides)], how="vertical_relaxed"
    )
    hashes = pl.struct(pl.exclude("side")).hash().cast(pl.Int128)
    sums = both.group_by("side").agg(total=hashes.sum()).collect(engine="streaming")["total"]
    return sums.is_empty() or (len(sums) == 2 and sums[0] == sums[1])


def _snapshot_date(job: Job[Settings], name: str, sales: pl.LazyFrame | None) -> date:
    """Give the date of the stock that was just fetched, as an export would be dated.

    It is the day of the fetch, whatever date is planned. Only a database that has stood still
    since a past plan date, such as a restored copy, gives the stock of that date.
    """
    now = datetime.now(ZoneInfo(job.settings.timezone) if job.settings.timezone else None)
    morning, is_evening = job.settings.date_at(), job.settings.stock_taken == "evening"
    if job.date < morning and _has_stood_still(job, name, sales):
        morning = job.date
    elif is_evening and now.hour >= 12:
        morning += timedelta(1)
    return morning - timedelta(is_evening)


def _morning(job: Job[Settings], counted: date) -> date:
    """Give the first plan date for which a stock of this date counts."""
    return counted + timedelta(job.settings.stock_taken == "evening")


def _has_stood_still(job: Job[Settings], name: str, sales: pl.LazyFrame | None) -> bool:
    if sales is not None and "date" in sales.collect_schema() and (last := _last_day(sales)):
        return last < job.date
    with reading(job.workspace) as store:
        return not has_snapshot_since(store, f"{name}/", job.date)


def _outdated(
    landing: Landing, source: Source, fetched: Collection[str], current: Collection[str]
) -> list[str]:
    """List the files of queries that are gone, and the earlier snapshots that a run has had."""
    offered = landing.offered()
    stamps = {file: Stamp.of(landing.folder / file) for file in list_files(landing.folder)}
    return [
        file
        for file, stamp in stamps.items()
        if stamp and file not in current
        if stamp.table not in source.queries or (stamp.table in fetched and file in offered)
    ]


def _scan(file: Path) -> pl.LazyFrame:
    return pl.scan_parquet(file, glob=False)


def _last_day(rows: pl.LazyFrame) -> date | None:
    last: date | None = rows.select(_DAY.max()).collect(engine="streaming").item()
    return last
