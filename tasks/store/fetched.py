"""What the store holds of a database's tables, and what a new answer takes away from it."""

from datetime import date

from duckdb import DuckDBPyConnection

from schemas.errors import count
from schemas.table import Table
from tasks.store.frames import as_incoming
from tasks.store.ledger import Load
from tasks.store.merging.arrival import Arrival

_ACCEPTED_LOADS = """
    FROM ledger.loads WHERE file = $file AND NOT forgotten
    AND load <= (SELECT max(last_load) FROM ledger.accepted)
    AND load NOT IN (SELECT load FROM ledger.doubted)
"""


def accepted_history(
    store: DuckDBPyConnection, table: str, file: str
) -> tuple[date | None, set[str]]:
    """Give the last day, and the hashes, of the file's versions that the safeguards let through.

    A row that was dated in the future when it came does not count.
    """
    [(last_day, hashes)] = store.execute(
        f"WITH good AS ({_ACCEPTED_LOADS}) SELECT (SELECT max(date) FROM ingested.{table} "
        "JOIN good USING (load) WHERE date <= least(plan_date, loaded_at::DATE + 1)), "
        "(SELECT list(sha256) FROM good)",
        {"file": file},
    ).fetchall()
    return last_day, set(hashes or ())


def has_snapshot_since(store: DuckDBPyConnection, folder: str, day: date) -> bool:
    query = "FROM ledger.loads WHERE starts_with(file, ?) AND list_max(snapshot_dates) >= ?"
    return bool(store.execute(query, [folder, day]).fetchall())


def retire_deleted_rows(
    store: DuckDBPyConnection, table: Table, load: Load, arrival: Arrival
) -> list[str]:
    """Take out the source's rows that a complete answer lacks, and give a warning if there are any.

    An export may be partial, so the merge keeps a day's rows unless most are there again. A
    database's answer is whole, even if it leaves a day empty.
    """
    earlier = "SELECT load FROM ledger.loads WHERE source = ? AND load < ?"
    own = [load.source, load.number]
    if not (arrival.complete_from and store.execute(earlier, own).fetchall()):
        return []
    same = " AND ".join(f'old."{name}" IS NOT DISTINCT FROM new."{name}"' for name in table.key)
    rows = f"ingested.{table.name}"
    with as_incoming(store, arrival.rows.select(table.key)):
        store.execute(
            f"UPDATE {rows} SET replaced_by = ? WHERE rowid IN ("
            f"SELECT old.rowid FROM {rows} AS old ANTI JOIN incoming AS new ON {same} "
            f"WHERE replaced_by IS NULL AND old.date >= ? AND load IN ({earlier}))",
            [load.number, arrival.complete_from, *own],
        )
    [(gone, first)] = store.execute(
        f"SELECT count(*), min(date) FROM {rows} WHERE replaced_by = ?", [load.number]
    ).fetchall()
    if not gone or table.kind != "history":
        return []
    return [
        f"{load.source}: the database no longer has {count(gone, 'row')} that it gave before, "
        f"from {first} on, so they no longer count."
    ]
