"""The few rows that sum a plan up, in the terminal and on its run's page."""

import polars as pl

from tasks.publish.files.columns import Columns, describe_columns, text_rows, total_row

Brief = tuple[tuple[str, ...], ...]
"""Headers, then rows."""

_MOST_ROWS = 12


def brief_of(rows: pl.DataFrame, columns: Columns) -> Brief:
    """The first column names the rows. Of many rows, only their total is given."""
    shown = describe_columns(rows, columns)
    lines = text_rows(rows.head(_MOST_ROWS), shown)
    if rows.height != 1 and (total := total_row(rows, shown)):
        lines = [*(lines if rows.height <= _MOST_ROWS else ()), total]
    return (tuple(column.label for column in shown), *lines)
