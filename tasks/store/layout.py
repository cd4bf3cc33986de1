"""The store's tables, and the version of their format."""

from duckdb import DuckDBPyConnection

from schemas.catalogue import all_tables
from schemas.errors import BadInputError, Problem
from schemas.table import Column, ColumnType, Table

_TO_FORMAT_2 = """
-- Each date whose inputs the safeguards let through, and the last load that they had seen.
CREATE TABLE ledger.accepted (
    plan VARCHAR, date DATE, last_load INTEGER, position DOUBLE, stock_written DOUBLE
);
-- The reference tables as each plan last accepted them, named <plan>_<table>.
CREATE SCHEMA accepted;
-- What the safeguards doubted, as JSON. The answer is null until the run is let through.
CREATE TABLE ledger.holds (
    plan VARCHAR, date DATE, token VARCHAR, held_at TIMESTAMP, doubts VARCHAR, answer VARCHAR
);
-- The loads that caused a hold. Each is taken out when its export is put right.
CREATE TABLE ledger.doubted (plan VARCHAR, load INTEGER);
-- Our own order lines that the ERP's list had not shown by a date, and whether they count.
CREATE TABLE ledger.unlisted_orders (
    plan VARCHAR, date DATE, plan_date DATE, location VARCHAR, sku VARCHAR, units DOUBLE,
    arrival_date DATE, asked_on DATE, counts BOOLEAN
);
-- Locations that left the exports on a date, and are taken as closed until they are back.
CREATE TABLE ledger.departures (
    plan VARCHAR, date DATE, location VARCHAR, last_stock DATE, approved BOOLEAN
);
-- The drop_folder settings whose folder has been given its marker.
CREATE TABLE ledger.drop_folders (setting VARCHAR, folder VARCHAR);
-- Each time that a file let go of a row that others give too, or gave it again.
CREATE TABLE ledger.shared_rows (load INTEGER, date DATE, key VARCHAR, given BOOLEAN);
"""

UPGRADES: tuple[str, ...] = (_TO_FORMAT_2,)
"""The SQL that takes format 1 to 2, then 2 to 3, and so on. A new store goes through them all.

A new plan, input table or column needs none. For any other change, add the SQL here, and save a
workspace of the new format with `uv run python -m tests.saved.make`.
"""

_SQL_TYPES: dict[ColumnType, str] = {
    "id": "VARCHAR",
    "text": "VARCHAR",
    "number": "DOUBLE",
    "date": "DATE",
    "flag": "BOOLEAN",
}

STORED_AS = {"replaced_by": "successor"}
"""An input column that has the name of one of the store's own is kept under another."""

_FORMAT_1 = """
CREATE SCHEMA ledger;
CREATE SCHEMA ingested;
CREATE TABLE ledger.format (version INTEGER);
-- The files now in extracts/ that each plan has checked, so that they are not read again.
CREATE TABLE ledger.files (
    plan VARCHAR, file VARCHAR, sha256 VARCHAR, reading VARCHAR, known_columns VARCHAR[],
    warnings VARCHAR[]
);
-- Each version of a file, or of a sheet, whose rows were taken in.
CREATE TABLE ledger.loads (
    load INTEGER, run INTEGER, plan_date DATE, loaded_at TIMESTAMP, file VARCHAR, source VARCHAR,
    table_name VARCHAR, sha256 VARCHAR, reading VARCHAR, row_count BIGINT, columns VARCHAR[],
    snapshot_dates DATE[], warnings VARCHAR[], forgotten BOOLEAN, withdrawn BOOLEAN
);
-- The loads that hold a stored row too.
CREATE TABLE ledger.repeats (repeat_id INTEGER, load INTEGER, earlier INTEGER);
-- The dates and locations of the current rows of ingested.stock.
CREATE TABLE ledger.stock_days (date DATE, location VARCHAR);
CREATE TABLE published (
    plan VARCHAR, date DATE, version INTEGER, published_at TIMESTAMP, summary VARCHAR,
    sha256 VARCHAR
);
CREATE TABLE delivered (
    plan VARCHAR, date DATE, supplier VARCHAR, version INTEGER, folder VARCHAR, file VARCHAR,
    delivered_at TIMESTAMP, lines VARCHAR, order_sha256 VARCHAR
);
"""


def quoted(*names: str) -> str:
    """Quote column names for SQL. They are Surtido's own, but some, like `group`, are keywords."""
    return ", ".join(f'"{name}"' for name in names)


def has_table(store: DuckDBPyConnection, schema: str, name: str) -> bool:
    query = "FROM duckdb_tables() WHERE schema_name = ? AND table_name = ?"
    return bool(store.execute(query, [schema, name]).fetchall())


def current_format() -> int:
    return len(UPGRADES) + 1


def require_known_format(store: DuckDBPyConnection) -> None:
    """Refuse another program's file, or a newer release's. One without tables is a new store."""
    version = _format_of(store)
    if version is None and store.execute("FROM duckdb_tables() LIMIT 1").fetchall():
        message, fix = "It is a DuckDB file, but not Surtido's.", "Move it out of the workspace."
    elif version and version > current_format():
        message = (
            f"It is from a newer release: it has format {version}, and this Surtido knows "
            f"formats to {current_format()}."
        )
        fix = "Upgrade Surtido."
    else:
        return
    raise BadInputError([Problem(message, fix, "surtido.duckdb")])


def is_laid_out(store: DuckDBPyConnection) -> bool:
    """Say whether the store has the current format, and every input table and column."""
    return _format_of(store) == current_format() and not _missing_columns(store)


def lay_out(store: DuckDBPyConnection) -> None:
    """Bring the store to the current format, and create whatever is missing."""
    version = _format_of(store)
    if version != current_format():
        for statements in (_FORMAT_1, *UPGRADES)[version or 0 :]:
            store.execute(statements)
        store.execute("DELETE FROM ledger.format")
        store.execute("INSERT INTO ledger.format VALUES (?)", [current_format()])
    for table, missing in _missing_columns(store):
        _lay_out_table(store, table, missing)


def _format_of(store: DuckDBPyConnection) -> int | None:
    if not has_table(store, "ledger", "format"):
        return None
    [(version,)] = store.execute("SELECT version FROM ledger.format").fetchall()
    return int(version)


def _missing_columns(store: DuckDBPyConnection) -> list[tuple[Table, list[Column]]]:
    query = "SELECT table_name, column_name FROM duckdb_columns() WHERE schema_name = 'ingested'"
    present = set(store.execute(query).fetchall())

    def is_present(table: Table, column: Column) -> bool:
        return (table.name, _stored(column.name)) in present

    return [
        (table, missing)
        for table in all_tables().values()
        if (missing := [each for each in table.columns if not is_present(table, each)])
    ]


def _stored(name: str) -> str:
    return STORED_AS.get(name, name)


def _lay_out_table(store: DuckDBPyConnection, table: Table, missing: list[Column]) -> None:
    columns = [f"{quoted(_stored(each.name))} {_SQL_TYPES[each.type]}" for each in missing]
    if len(missing) < len(table.columns):
        for column in columns:
            store.execute(f"ALTER TABLE ingested.{table.name} ADD COLUMN {column}")
    else:
        # A replaced row stays, so that forgetting the load that replaced it can bring it back.
        store.execute(
            f'CREATE TABLE ingested.{table.name} (load INTEGER, "row" BIGINT, '
            f"replaced_by INTEGER, repeat_id INTEGER, {', '.join(columns)})"
        )
    shown = ", ".join(f"{quoted(_stored(name))} AS {quoted(name)}" for name in table.names)
    store.execute(
        f"CREATE OR REPLACE VIEW {table.name} AS "
        f'SELECT {shown}, source AS file, "row" FROM ingested.{table.name} '
        f"JOIN ledger.loads USING (load) WHERE {table.name}.replaced_by IS NULL"
    )
