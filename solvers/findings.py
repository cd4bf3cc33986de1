"""Helpers with which a plan's input checks turn offending rows into errors and warnings."""

from collections.abc import Iterator

import polars as pl

from schemas.errors import Problem, name_some

Remarks = Iterator[Problem | str]
"""What an input check yields: a `Problem` stops the run, and a string is a warning."""

MOST_ROWS = 20


def refuse(rows: pl.DataFrame, column: str, message: str, fix: str) -> Iterator[Problem]:
    """Yield a problem for each of the first `MOST_ROWS` rows, and one that counts the rest.

    `message` and `fix` may name the row's columns in braces. `column` is the one at fault.
    """
    for row in rows.head(MOST_ROWS).iter_rows(named=True):
        text, mend = message.format_map(row), fix.format_map(row)
        yield Problem(text, mend, row.get("file"), row.get("row"), column)
    if rows.height > MOST_ROWS:
        more = f"The same goes for {rows.height - MOST_ROWS:,} more."
        yield Problem(more, file=rows.row(MOST_ROWS, named=True).get("file"), column=column)


def warn(rows: pl.DataFrame, message: str) -> Remarks:
    """Yield one warning, `message` followed by some of the rows, unless there are no rows."""
    if rows.height:
        names = (" ".join(map(str, row)) for row in rows.unique().sort(pl.all()).iter_rows())
        yield f"{message}: {name_some(names)}."


def missing_from(rows: pl.DataFrame, known: pl.DataFrame, *key: str) -> pl.DataFrame:
    """Return the rows whose `key` columns match no row of `known`."""
    return rows.join(known.select(key), on=key, how="anti", maintain_order="left")


def first_of_each(rows: pl.DataFrame, *key: str) -> pl.DataFrame:
    """Keep the first row for each value of the `key` columns."""
    return rows.unique(key, keep="first", maintain_order=True)


def respellings(rows: pl.DataFrame, column: str) -> Iterator[str]:
    """Warn of names that differ only in case or spaces, and so split what is probably one."""
    name = pl.col(column)
    plain = name.str.to_lowercase().str.replace_all(r"\s", "")
    for alike in rows.group_by(plain=plain).agg(name.unique().sort()).sort("plain")[column]:
        if len(alike) > 1:
            names = " and ".join(map(repr, alike))
            yield f"{names} count as different {column}s; spell them alike if they are one."
