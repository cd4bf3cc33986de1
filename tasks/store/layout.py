"""The store's tables, and the version of their format."""

from duckdb import DuckDBPyConnection

from schemas.catalogue import all_tables
from schemas.errors import BadInputError, Problem
from schemas.table import ColumnType, Table

FORMAT_VERSION = 1

_SQL_TYPES: dict[ColumnType, str] = {
    "id": "VARCHAR",
    "text": "VARCHAR",
    "number": "DOUBLE",
    "date": "DATE",
    "flag": "BOOLEAN",
}

_LEDGER = f"""
CREATE SCHEMA ledger;
CREATE SCHEMA ingested;
CREATE TABLE ledger.format AS SELECT {FORMAT_VERSION} AS version;
-- The files now in extracts/ that each plan has checked, so that they are not read again.
CREATE TABLE ledger.files (
    plan VARCHAR, file VARCHAR, sha256 VARCHAR, reading VARCHAR, known_columns VARCHAR[],
    warnings VARCHAR[]
);
-- Each version of a file, or of a sheet, whose rows were taken in.
CREATE TABLE ledger.loads (
    load INTEGER, run INTEGER, plan_date DATE, loaded_at TIMESTAMP, file VARCHAR, source VARCHAR,
    table_name VARCHAR, sha256 VARCHAR, reading VARCHAR, row_count BIGINT, columns VARCHAR[],
    snapshot_dates DATE[], warnings VARCHAR[], forgotten BOOLEAN
);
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
    """Column names for SQL. They are Surtido's own, but some, like `group`, are keywords."""
    return ", ".join(f'"{name}"' for name in names)


def has_table(store: DuckDBPyConnection, schema: str, name: str) -> bool:
    query = "FROM duckdb_tables() WHERE schema_name = ? AND table_name = ?"
    return bool(store.execute(query, [schema, name]).fetchall())


def require_known_format(store: DuckDBPyConnection) -> None:
    if not has_table(store, "ledger", "format"):
        return
    [(version,)] = store.execute("SELECT version FROM ledger.format").fetchall()
    if version > FORMAT_VERSION:
        message = f"It has format {version}, and this Surtido knows formats to {FORMAT_VERSION}."
        raise BadInputError([Problem(message, "Upgrade Surtido.", "surtido.duckdb")])


def lay_out(store: DuckDBPyConnection) -> None:
    """Create whatever is missing. A new table or column needs no new format."""
    if not has_table(store, "ledger", "format"):
        store.execute(_LEDGER)
    query = "SELECT table_name, column_name FROM duckdb_columns() WHERE schema_name = 'ingested'"
    present = set(store.execute(query).fetchall())
    for table in all_tables().values():
        if any((table.name, name) not in present for name in table.names):
            _lay_out_table(store, table)


def _lay_out_table(store: DuckDBPyConnection, table: Table) -> None:
    # A replaced row stays, so that forgetting the load that replaced it can bring it back.
    store.execute(
        f"CREATE TABLE IF NOT EXISTS ingested.{table.name} "
        '(load INTEGER, "row" BIGINT, replaced_by INTEGER, repeated_by INTEGER)'
    )
    for column in table.columns:
        store.execute(
            f"ALTER TABLE ingested.{table.name} "
            f"ADD COLUMN IF NOT EXISTS {quoted(column.name)} {_SQL_TYPES[column.type]}"
        )
    store.execute(
        f"CREATE OR REPLACE VIEW {table.name} AS "
        f'SELECT {quoted(*table.names)}, source AS file, "row" FROM ingested.{table.name} '
        "JOIN ledger.loads USING (load) WHERE replaced_by IS NULL"
    )
