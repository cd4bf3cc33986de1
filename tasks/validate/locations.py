"""Catch a workspace in which some exports, now or earlier, lack the others' location column."""

from duckdb import DuckDBPyConnection

from schemas.errors import Problem
from schemas.shared_tables import ONLY_LOCATION
from tasks.store.ledger import Load

_LATEST_OF_MAIN = """
SELECT file, list_contains(columns, 'location') AS named
FROM ingested.stock JOIN ledger.loads USING (load)
WHERE replaced_by IS NULL AND location = $main
    AND date = (SELECT max(date) FROM ledger.stock_days WHERE location = $main)
    AND EXISTS (FROM ledger.stock_days WHERE location <> $main)
    AND NOT EXISTS (FROM locations WHERE location = $main AND closed)
ORDER BY named DESC, file LIMIT 1
"""


def files_without_location(located: list[Load], current: list[Load]) -> list[tuple[Load, Problem]]:
    """Refuse each file now in extracts that lacks the location column, if any other has it."""
    having = [load for load in located if "location" in load.columns]
    lacking = {load.number for load in located if having and "location" not in load.columns}
    return [
        (
            load,
            Problem(
                f"It has no location column, and {having[-1].source} has one.",
                f'Add the column, or set location = "..." under [files."{load.file}"].',
                load.source,
                column="location",
            ),
        )
        for load in current
        if load.number in lacking
    ]


def stock_left_without_location(store: DuckDBPyConnection) -> list[Problem]:
    """Refuse stock from before the location column, which would be planned as one more depot."""
    return [
        Problem(
            "An earlier version has no location column, so its stock would be ordered for as "
            f"{ONLY_LOCATION!r}, beside the locations now named.",
            "Take out the earlier stock and sales with `surtido forget --all-versions`, or mark "
            f"{ONLY_LOCATION!r} closed in the locations table.",
            file,
            column="location",
        )
        for file, named in store.execute(_LATEST_OF_MAIN, {"main": ONLY_LOCATION}).fetchall()
        if not named
    ]
