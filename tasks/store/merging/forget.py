"""Take a load's rows out of the store, and bring back those that they replaced."""

from dataclasses import dataclass
from pathlib import PurePath

from duckdb import DuckDBPyConnection

from schemas.catalogue import all_tables
from schemas.errors import BadInputError, Problem, did_you_mean
from tasks.store.ledger import Load, all_loads
from tasks.store.merging.repeats import strike_repeats
from tasks.store.merging.shared_rows import undo_drops
from tasks.store.stock_days import refresh_stock_days


@dataclass(frozen=True)
class Forgotten:
    """What forgetting a file changed in the store."""

    file: str
    rows_removed: int
    rows_restored: int
    versions_left: int


def forget_file(store: DuckDBPyConnection, name: str, *, every_version: bool) -> Forgotten:
    """Undo the newest version of a file, or all of them. `name` may be a path that ends in it."""
    loads = [load for load in all_loads(store) if not load.forgotten]
    files = {load.file for load in loads}
    path = f"/{PurePath(name).as_posix()}"
    file = max((file for file in files if path.endswith(f"/{file}")), key=len, default=None)
    if file is None:
        fix = did_you_mean(name, files) or "Give its name as it is, or was, in extracts."
        raise BadInputError([Problem("The store holds no rows of this file.", fix, name)])
    loads = [load for load in loads if load.file == file]
    undone = [load for load in loads if every_version or load.run == loads[-1].run]
    changes = [undo_load(store, load) for load in reversed(undone)]
    for load in undone:
        store.execute("UPDATE ledger.loads SET forgotten = true WHERE load = ?", [load.number])
    store.execute("DELETE FROM ledger.files WHERE file = ?", [file])
    removed, restored = map(sum, zip(*changes, strict=True))
    return Forgotten(file, removed, restored, len({load.run for load in loads[: -len(undone)]}))


def undo_load(store: DuckDBPyConnection, load: Load) -> tuple[int, int]:
    """Take out a load's rows, restore those it replaced, and give the number of each."""
    table = all_tables()[load.table]
    rows = f"ingested.{table.name}"
    same_key = " AND ".join(f'old."{name}" IS NOT DISTINCT FROM new."{name}"' for name in table.key)

    def run(statement: str) -> int:
        [(changed,)] = store.execute(statement, {"load": load.number}).fetchall()
        return int(changed)

    strike_repeats(store, load)
    undo_drops(store, table, load)
    # What this load replaced stays replaced where another file has since spoken of the row.
    run(
        f"UPDATE {rows} AS old SET replaced_by = coalesce(repeats.load, new.replaced_by) "
        f"FROM {rows} AS new LEFT JOIN ledger.repeats USING (repeat_id) "
        f"WHERE old.replaced_by = $load AND new.load = $load AND {same_key} "
        "AND coalesce(repeats.load, new.replaced_by) IS NOT NULL"
    )
    restored = run(f"UPDATE {rows} SET replaced_by = NULL WHERE replaced_by = $load")
    run(
        f'UPDATE {rows} AS held SET load = repeats.load, repeat_id = earlier, "row" = NULL '
        "FROM ledger.repeats WHERE held.load = $load AND held.repeat_id = repeats.repeat_id"
    )
    removed = run(f"DELETE FROM {rows} WHERE load = $load")
    refresh_stock_days(store, load)
    return removed, restored
