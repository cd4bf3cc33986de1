"""Checks of the promotions table, so that no promotion is lost or misread over a slip."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from schemas.errors import Findings, Problem, name_some
from schemas.table import Tables

_MOST_ROWS = 10
_LARGE_UPLIFT = 10


def check_promotions(tables: Tables, lines: pl.DataFrame, day: date) -> Findings:
    rows = tables["promotions"]
    problems = [
        Problem(
            f"The end_date of {row['end_date']} is before the start_date of {row['start_date']}.",
            "Correct one of them.",
            row["file"],
            row["row"],
            "end_date",
        )
        for row in rows.filter(pl.col("end_date") < pl.col("start_date"))[:_MOST_ROWS].to_dicts()
    ]
    coming = rows.filter(pl.col("end_date") >= day)
    everywhere = pl.col("location").is_null() & pl.col("sku").is_in(lines["sku"].unique().implode())
    idle = coming.filter(~everywhere).join(lines, on=["location", "sku"], how="anti")
    odd = coming.filter((pl.col("uplift") < 1) | (pl.col("uplift") >= _LARGE_UPLIFT))
    warnings = [
        *_by_file(idle, "are promotions of no planned line", "Check their sku and location."),
        *_by_file(
            odd,
            f"have an uplift below 1 or of {_LARGE_UPLIFT} or more",
            "It multiplies demand: write 1.3 for 30% more.",
        ),
    ]
    return Findings(problems, warnings)


def _by_file(rows: pl.DataFrame, what: str, fix: str) -> Iterator[str]:
    for (file,), own in rows.sort("file", "row").group_by("file", maintain_order=True):
        yield f"These rows of {file} {what}: {name_some(own['row'])}. {fix}"
