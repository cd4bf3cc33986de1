"""Rows that point from one code to another, as a successor, a kit or a supplying location does."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from graphlib import CycleError, TopologicalSorter

import polars as pl

from schemas.errors import Problem, did_you_mean


def depths(links: pl.DataFrame) -> dict[str, int]:
    """Return each code's longest chain of links, from the first column to the second."""
    targets = _targets(links)
    found: dict[str, int] = {}
    for code in TopologicalSorter(targets).static_order():
        found[code] = 1 + max((found[each] for each in targets.get(code, ())), default=-1)
    return found


def cycles(rows: pl.DataFrame, start: str, end: str, verb: str) -> Iterator[Problem]:
    """Refuse a chain of links that comes back to its start. `verb` reads 'A verb B'."""
    rows = rows.drop_nulls(end)
    try:
        TopologicalSorter(_targets(rows.select(start, end))).prepare()
    except CycleError as error:
        chain = error.args[1][::-1]
        row = rows.filter(pl.col(start) == chain[0], pl.col(end) == chain[1]).row(0, named=True)
        story = f", which {verb} ".join(map(repr, chain[1:]))
        message = f"{chain[0]!r} {verb} {story}, so they form a cycle."
        yield Problem(message, "Correct or remove one of these.", row["file"], row["row"], end)


def unknown_codes(
    rows: pl.DataFrame, column: str, known: Collection[str], kind: str, fix: str
) -> Iterator[Problem]:
    """Refuse each code in a column that is not among the known ones."""
    strangers = rows.filter(~pl.col(column).is_in(list(known)))
    for row in strangers.unique(column, keep="first", maintain_order=True).head(20).to_dicts():
        advice = did_you_mean(row[column], known) or fix
        message = f"{row[column]!r} is not a known {kind}."
        yield Problem(message, advice, row["file"], row["row"], column)


def _targets(links: pl.DataFrame) -> dict[str, list[str]]:
    targets = defaultdict(list)
    for start, end in links.drop_nulls().iter_rows():
        targets[start].append(end)
    return targets
