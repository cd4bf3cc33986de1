"""Bring an extract's good rows into the form they are stored in: located, dated, one per key."""

from datetime import date

import polars as pl

from schemas.errors import Problem
from schemas.shared_tables import ONLY_LOCATION
from schemas.table import Table
from tasks.ingest.extract import Extract


def filled_columns(extract: Extract) -> list[str]:
    return [column.name for column in extract.rows.drop("row") if column.count()]


def stored_form(extract: Extract, table: Table, undated: date) -> pl.DataFrame:
    rows = extract.rows.select(
        pl.col("row").cast(pl.Int64),
        *(
            pl.col(name) if name in extract.rows.columns else pl.lit(None, dtype).alias(name)
            for name, dtype in table.dtypes.items()
        ),
    )
    if table.located:
        rows = rows.with_columns(pl.col("location").fill_null(ONLY_LOCATION))
    if table.kind == "snapshot":
        rows = rows.with_columns(pl.col("date").fill_null(extract.named_date or undated))
    if table.one_of:
        # Units win over hectolitres in a row, so that the two can be summed apart and then added.
        first, *others = table.one_of
        rows = rows.with_columns(pl.when(pl.col(first).is_null()).then(pl.col(others)))
    return rows if table.kind == "reference" else _add_up(rows, table)


def _add_up(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    if rows.select(table.key).hash_rows().n_unique() == rows.height:
        return rows
    totals = [
        # Rounded, so that the order of the rows cannot make two equal files disagree.
        pl.when(pl.col(c.name).count() > 0).then(pl.col(c.name).sum().round(9))
        if c.adds_up
        else pl.col(c.name).sort_by("units", nulls_last=True, descending=True).first()
        for c in table.columns
        if c.name not in table.key
    ]
    summed = rows.group_by(table.key, maintain_order=True).agg(pl.col("row").min(), *totals)
    return summed.select(rows.columns)


def snapshot_problems(extract: Extract, rows: pl.DataFrame, table: Table) -> list[Problem]:
    """Several dates are several snapshots only if lines recur from one to the next."""
    days = rows["date"].n_unique()
    if days < 2 or extract.settings.date_column == "export":
        return []
    line = [name for name in table.key if name != "date"]
    numbered = rows.select(*line, turn=pl.col("date").rank("dense").cast(pl.Int64))
    recurring = numbered.join(
        numbered.with_columns(pl.col("turn") + 1), on=[*line, "turn"], how="semi", nulls_equal=True
    )
    sizes = numbered.group_by("turn").len().sort("turn")["len"].to_list()
    # Orders come and go between exports, where most of a stock list stays.
    least_share = 0.1 if table.name == "open_orders" else 0.5
    if recurring.height >= least_share * sum(map(min, sizes, sizes[1:])):
        return []
    return [
        Problem(
            f"It holds {days:,} dates, but lines do not recur across them, so it does not look "
            "like the day of the export.",
            f"If it is something else, such as an order date or a last movement, set "
            f'date_column = "ignore" under [files."{extract.file}"] in surtido.toml; '
            'if it is the day of the export, set date_column = "export".',
            extract.label,
            rows.filter(pl.col("date") != rows["date"][0])["row"][0],
            extract.headers.get("date", "date"),
        )
    ]
