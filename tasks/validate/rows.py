"""Problems with single rows of a reference table, for plans' checks across tables."""

from collections.abc import Callable
from typing import Any

import polars as pl

from schemas.errors import Problem, count

_MOST_SHOWN = 10


def row_problems(
    rows: pl.DataFrame, column: str, explain: Callable[[dict[str, Any]], tuple[str, str]]
) -> list[Problem]:
    """`explain` gives a row's message and fix. A long list is cut short."""
    problems = [
        Problem(*explain(row), row["file"], row["row"], column)
        for row in rows.head(_MOST_SHOWN).iter_rows(named=True)
    ]
    if rows.height > _MOST_SHOWN:
        more = count(rows.height - _MOST_SHOWN, "more row")
        problems.append(Problem(f"The same goes for {more}.", file=rows["file"][-1], column=column))
    return problems
