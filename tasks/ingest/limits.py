"""How much a file may hold. All are well above real use."""

from datetime import date

from tasks.ingest.grid import UnreadableError

MAX_FILE_BYTES = 10_000_000_000
"""On disk, and again once unpacked."""
MAX_WORKBOOK_BYTES = 500_000_000
MAX_LINE_BYTES = 50_000_000
MAX_COLUMNS = 5_000
MAX_ROWS = 200_000_000
MAX_CELLS = 2_000_000_000
MAX_SHEET_CELLS = 20_000_000
MAX_BAD_CELLS = 1_000_000
"""In one column. Listing more would take gigabytes, and tell nothing new."""
MAX_ID_LENGTH = 200
MAX_NUMBER = 1e15
FIRST_DATE = date(1990, 1, 1)
LAST_DATE = date(2099, 12, 31)


def check_size(size: int, limit: int, state: str = "") -> None:
    if size > limit:
        raise UnreadableError(
            f"The file is over the limit of {limit // 1_000_000:,} MB{state}.",
            "Split it into several files, such as one per year.",
        )


def check_shape(rows: int, columns: int, most_cells: int = MAX_CELLS) -> None:
    for amount, limit, what in (
        (columns, MAX_COLUMNS, "columns"),
        (rows, MAX_ROWS, "rows"),
        (rows * columns, most_cells, "cells"),
    ):
        if amount > limit:
            raise UnreadableError(
                f"It spans {amount:,} {what}, over the limit of {limit:,}.",
                "Delete stray cells far from the table, or split it into several files.",
            )
