"""Run a source's queries in one read-only transaction, and stream their rows to Parquet."""

import re
import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
import sqlalchemy as sa

from schemas.errors import BadInputError, TransientError, name_some
from tasks.connections.secrets import Access

_BATCH_ROWS = 50_000
_USUAL_DRIVERS = {
    "postgres": "postgresql+psycopg",
    "postgresql": "postgresql+psycopg",
    "mysql": "mysql+pymysql",
    "mariadb": "mysql+pymysql",
}
_EXTRAS = {"psycopg": "postgresql", "pymysql": "mysql"}
_QUOTED_OR_COMMENT = re.compile(r"""'[^']*'|"[^"]*"|`[^`]*`|--[^\n]*|/\*.*?\*/""", re.DOTALL)
_WITH_OFFSET = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:[\d:.]+(Z|[+-]\d\d(:?\d\d)?)")
_FAULTS_OF_THE_QUERY = re.compile(r"no such|syntax error|ambiguous|unknown column|read.?only", re.I)


@dataclass(frozen=True)
class Query:
    table: str
    sql: str
    parameters: dict[str, date]
    """All that it may use."""
    zone: tzinfo | None
    """Where its timestamps are read. None is this machine's zone."""


def parameters_of(sql: str) -> set[str]:
    return set(re.findall(r"(?<![:\w\\]):([A-Za-z_]\w*)", _QUOTED_OR_COMMENT.sub(" ", sql)))


def run_queries(
    access: Access, queries: Sequence[Query], root: Path, folder: Path
) -> dict[str, pl.LazyFrame]:
    """Give each table's rows, which lie in `folder`. A SQLite file's path starts from `root`."""
    statements = [_statement(access, query) for query in queries]
    engine, seconds = _engine(access, root), access.login.timeout_seconds
    deadline = time.monotonic() + seconds
    answers: Future[dict[str, pl.LazyFrame]] = Future()

    def ask() -> None:
        try:
            with engine.connect() as connection:
                _begin_read_only(connection, deadline)
                rows = {
                    query.table: _answer(access, connection, sql, folder / query.table, query.zone)
                    for query, sql in zip(queries, statements, strict=True)
                }
            answers.set_result(rows)
        except Exception as error:
            answers.set_exception(error)

    # In a thread that can be left behind, since drivers wait for ever on a server that is silent.
    threading.Thread(target=ask, daemon=True).start()
    if not wait([answers], seconds).done or (answers.exception() and time.monotonic() > deadline):
        raise TransientError(
            f"{access.setting} did not answer all its queries within {seconds:g} seconds. "
            "If it needs longer, raise its timeout_seconds."
        )
    return answers.result()


def _statement(access: Access, query: Query) -> sa.TextClause:
    code = _QUOTED_OR_COMMENT.sub(" ", query.sql).strip().rstrip(";")
    if ";" in code or not re.match(r"(?i)[\s(]*(select|with)\b", code):
        raise access.refusal(f"The query for {query.table} is not one SELECT.", "Give only that.")
    used = parameters_of(query.sql)
    if (unknown := sorted(used - query.parameters.keys())) or re.search(r":\w+::", code):
        raise access.refusal(
            f"The query for {query.table} cannot use :{unknown[0] if unknown else 'name::type'}.",
            "It can use :since and :today, which are dates already.",
        )
    # SQLAlchemy would take a colon in a text or a comment for a parameter too.
    sql = _QUOTED_OR_COMMENT.sub(lambda found: found[0].replace(":", "\\:"), query.sql)
    bound = (sa.bindparam(name, query.parameters[name], sa.Date()) for name in used)
    return sa.text(sql.strip().rstrip(";")).bindparams(*bound)


def _engine(access: Access, root: Path) -> sa.Engine:
    try:
        url = sa.make_url(access.url)
    except (sa.exc.ArgumentError, ValueError):
        fix = "Write it as postgresql://user@host/database, with any @ in a password as %40."
        raise access.refusal("Its address is not understood.", fix) from None
    url = url.set(_USUAL_DRIVERS.get(url.drivername), password=access.password)
    if url.get_backend_name() == "sqlite" and "uri" not in url.query:
        file = root / Path(url.database or "").expanduser()
        if not file.is_file():  # SQLite would make an empty one.
            raise TransientError(f"{access.setting} cannot be fetched: there is no file {file}.")
        url = url.set(database=str(file))
    try:
        return sa.create_engine(url, poolclass=sa.NullPool)
    except ImportError as error:
        package = (error.name or url.get_driver_name()).partition(".")[0]
        if package in _EXTRAS:
            raise access.missing_extra(package, _EXTRAS[package]) from None
        fix = "Install it in Surtido's environment."
        raise access.refusal(f"It needs the driver {package}.", fix) from None
    except sa.exc.NoSuchModuleError:
        fix = "Check the start of its address, or install that database's SQLAlchemy dialect."
        raise access.refusal(f"SQLAlchemy does not know {url.drivername}.", fix) from None


def _begin_read_only(connection: sa.Connection, deadline: float) -> None:
    """Have all queries see one moment, change nothing, and be ended by the server in time."""
    run, milliseconds = connection.exec_driver_sql, int((deadline - time.monotonic()) * 1000) + 100
    match connection.dialect.name:
        case "postgresql":
            run("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            run(f"SET LOCAL statement_timeout = {milliseconds}")
            run("SET LOCAL cursor_tuple_fraction = 1")  # Plan for all rows, not the first few.
        case "mysql" | "mariadb":
            if getattr(connection.dialect, "is_mariadb", False):
                run(f"SET SESSION max_statement_time = {milliseconds / 1000}")
            else:
                run(f"SET SESSION max_execution_time = {milliseconds}")
            run("SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            run("START TRANSACTION WITH CONSISTENT SNAPSHOT")
        case "sqlite":
            run("PRAGMA query_only = ON")
            run("BEGIN")
            driver: Any = connection.connection.driver_connection
            driver.set_progress_handler(lambda: time.monotonic() > deadline, 100_000)
        case "oracle":
            run("SET TRANSACTION READ ONLY")


def _answer(
    access: Access,
    connection: sa.Connection,
    statement: sa.TextClause,
    folder: Path,
    zone: tzinfo | None,
) -> pl.LazyFrame:
    """Save the rows in a folder named as their table."""
    folder.mkdir()
    parts: list[pl.LazyFrame] = []
    stream: Any = None
    try:
        result = connection.execute(statement, execution_options={"yield_per": _BATCH_ROWS})
        stream = getattr(result.cursor, "_result", None)
        names = _column_names(access, folder.name, list(result.keys()))
        for rows in result.partitions(_BATCH_ROWS):
            columns = zip(names, zip(*rows, strict=True), strict=True)
            batch = pl.DataFrame({name: _column(cells, zone) for name, cells in columns})
            batch.write_parquet(file := folder / f"{len(parts)}.parquet")
            parts.append(pl.scan_parquet(file, glob=False))
    except sa.exc.DBAPIError as error:
        if error.connection_invalidated and hasattr(stream, "unbuffered_active"):
            stream.unbuffered_active = False  # Or PyMySQL prints tracebacks as it tries to read on.
        raise _failure(access, folder.name, error) from None
    # A column's type can differ between batches, such as when it is blank in one.
    return pl.concat(parts, how="vertical_relaxed") if parts else pl.LazyFrame(schema=names)


def _column_names(access: Access, table: str, names: list[str]) -> list[str]:
    if repeated := {name for name in names if names.count(name) > 1}:
        message = f"The query for {table} gives the column {name_some(sorted(repeated))} twice."
        raise access.refusal(message, "Name each column with AS.")
    return ["date" if name.lower() == "date" else name for name in names]


def _failure(
    access: Access, table: str, error: sa.exc.DBAPIError
) -> BadInputError | TransientError:
    reason = access.reason(error.orig or error)
    lasting = sa.exc.ProgrammingError | sa.exc.DataError | sa.exc.NotSupportedError
    if isinstance(error, lasting) or _FAULTS_OF_THE_QUERY.search(reason):
        return access.refusal(f"The query for {table} failed: {reason}.", "Correct it.")
    return TransientError(f"{access.setting} failed in the query for {table}: {reason}.")


def _column(cells: Sequence[Any], zone: tzinfo | None) -> pl.Series:
    """Give numbers, dates and flags as such, and anything else as text."""
    first = next((cell for cell in cells if cell is not None), None)
    try:
        if isinstance(first, Decimal):
            return _numbers(cells)
        if isinstance(first, str) and _WITH_OFFSET.fullmatch(first):  # As SQLite keeps them.
            cells = [_local_time(cell, zone) for cell in cells]
        elif isinstance(first, datetime) and first.tzinfo:
            cells = [cell and cell.astimezone(zone).replace(tzinfo=None) for cell in cells]
        elif isinstance(first, timedelta):
            cells = [None if cell is None else cell / timedelta(days=1) for cell in cells]
        if first is None or isinstance(first, str | int | float | date | timedelta | bytes):
            return pl.Series(pa.array(cells))
    except (pa.ArrowException, OverflowError, TypeError):
        pass  # SQLite lets a column hold numbers beside text.
    return pl.Series([None if cell is None else str(cell) for cell in cells], dtype=pl.String)


def _local_time(cell: Any, zone: tzinfo | None) -> Any:
    if isinstance(cell, str) and _WITH_OFFSET.fullmatch(cell):
        with suppress(ValueError):
            return f"{datetime.fromisoformat(cell).astimezone(zone):%Y-%m-%d %H:%M:%S}"
    return cell


def _numbers(cells: Sequence[Decimal | None]) -> pl.Series:
    floats = pl.Series([None if cell is None else float(cell) for cell in cells], dtype=pl.Float64)
    if not (floats % 1 == 0).all():
        return floats
    if (floats.abs() < 2**53).all():
        return floats.cast(pl.Int64)
    # Codes are often whole decimals, and a float would lose the last digits of a long one.
    return pl.Series(pa.array([None if cell is None else int(cell) for cell in cells]))
