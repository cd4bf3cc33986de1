"""Open a DuckDB file, and put its faults into the user's words."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from schemas.errors import BadInputError, Problem, SurtidoError, TransientError

_CONFIG = {
    "autoinstall_known_extensions": "false",
    "autoload_known_extensions": "false",
    # Or a later DuckDB would write files that this one cannot open.
    "storage_compatibility_version": "v2.0.0",
    # Sorts and joins spill to disk beyond it. By default they take 80% of the machine's memory.
    "memory_limit": "1GB",
    # Polars' own layout of text, which it then need not copy.
    "arrow_output_version": "1.4",
    "produce_arrow_string_view": "true",
}
_BUSY = ("could not set lock", "used by another process", "already open")
_DAMAGED = (
    "not a valid duckdb",
    "corrupt database file",
    "could not read enough bytes",
    "install sqlite",
    "serialization error",
)
_BUSY_WAITS_SECONDS = (0.1, 0.4, 1.0)


@contextmanager
def open_database(path: Path, spill: Path, *, read_only: bool) -> Iterator[DuckDBPyConnection]:
    """Connect to the file. DuckDB makes the folder `spill` if it needs it, and removes it."""
    if "?" in str(path).removeprefix("\\\\?\\"):  # It would put its log in another folder.
        message = "DuckDB cannot keep a store in a folder whose path has a question mark."
        raise BadInputError([Problem(message, "Rename the folder.", str(path.parent))])
    try:
        with _open_patiently(path, spill, read_only) as store:
            store.execute("SET enable_progress_bar = false")
            try:
                yield store
            except BaseException:
                store.interrupt()  # Or closing would wait for a query that Ctrl-C has cut off.
                raise
    except duckdb.Error as error:
        if explained := _explained(path, error):
            raise explained from error
        raise
    except (OSError, RuntimeError) as error:
        if str(error) == "Query interrupted":  # Ctrl-C, which a step must not try again after.
            raise KeyboardInterrupt from None
        if _says(error, "corrupt database file"):  # Met by Arrow, while it was reading rows.
            raise _damaged(path) from error
        raise


def _open_patiently(path: Path, spill: Path, read_only: bool) -> DuckDBPyConnection:
    for seconds in _BUSY_WAITS_SECONDS:
        with suppress(TransientError):
            return _open(path, spill, read_only)
        time.sleep(seconds)
    return _open(path, spill, read_only)


def _open(path: Path, spill: Path, read_only: bool) -> DuckDBPyConnection:
    try:
        return duckdb.connect(path, read_only, {**_CONFIG, "temp_directory": str(spill)})
    except duckdb.Error as error:
        in_this_process = duckdb.ConnectionException | duckdb.ResourceInUseException
        if isinstance(error, in_this_process) or _says(error, *_BUSY):
            raise TransientError(
                f"{path} is open in another program. Close it there, then run again."
            ) from error
        raise


def _explained(path: Path, error: duckdb.Error) -> SurtidoError | None:
    """Put a DuckDB error into the user's words, or give None if the fault is Surtido's own."""
    if isinstance(error, duckdb.ProgrammingError | duckdb.DataError):
        return None
    if _says(error, "newer version of duckdb"):
        fix = "Upgrade Surtido, or restore the file from a backup."
        return BadInputError([Problem("It was written by a newer DuckDB.", fix, path.name)])
    if _says(error, *_DAMAGED):
        return _damaged(path)
    return SurtidoError(f"{path} cannot be used. Is the disk full, or read-only? {error}")


def _damaged(path: Path) -> BadInputError:
    fix = (
        "Restore it from a backup. Or move it away to start again from the extracts, "
        "without the history of files that are gone."
    )
    return BadInputError([Problem("It is damaged, or is not a DuckDB file.", fix, path.name)])


def _says(error: Exception, *signs: str) -> bool:
    return any(sign in str(error).lower() for sign in signs)
