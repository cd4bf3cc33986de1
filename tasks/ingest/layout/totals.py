"""Tells rows of totals from products that happen to be called Total."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from schemas.table import Table
from tasks.ingest.grid import Notes
from tasks.ingest.layout.body import OVERFLOW
from tasks.ingest.layout.unusual_rows import CELL_BREAK, ColumnRoles, filled

_WORD = (
    r"(?:(?:(?:sub|grand|gran|suma|sous)[ -]?)?total(?:s|es|e)?(?: g[eé]n[eé]rale?| geral)?"
    r"|summe|gesamt(?:summe|ergebnis)?|totaal|razem|итого)"
)
_SHIFTED = rf"(?i)^[*\- ]*{_WORD}\b[^{CELL_BREAK}]*(?:{CELL_BREAK}[^\pL{CELL_BREAK}]+)+$"
_EXACT = rf"(?i)^[*\- ]*(?:{_WORD}|suma?)[*:\- ]*$"
_STARTS = rf"(?i)(?:^|{CELL_BREAK})[*\- ]*(?:{_WORD}|suma?)(?:$|[ :(*{CELL_BREAK}])"
_LOOSE = rf"{_STARTS}| total$"
_MOST_SUSPECTS = 100_000


@dataclass(frozen=True)
class PossibleTotals:
    labels: dict[int, str | None]
    """By row, the identifier of each that is a total if it is the sum of the rows above."""
    breaks: list[int]
    """Rows at which a sum may start again."""


def says_total(roles: ColumnRoles) -> pl.Expr:
    """A line that starts with the word, or has it anywhere and has no date or other label."""
    line = pl.col("(line)")
    starts = line.str.contains(rf"(?i)^[*\- ]*{_WORD}\b|^[^{CELL_BREAK}]* total(?:{CELL_BREAK}|$)")
    return starts | (line.str.contains(_STARTS) & (filled(roles.labels) == 0))


def is_plain_total(lines: pl.DataFrame, roles: ColumnRoles, table: Table, notes: Notes) -> pl.Expr:
    """A row that says 'Total' and lacks what a row of data has."""
    if roles.anchor is None:
        return pl.lit(False)
    anchor = pl.col(roles.anchor)
    others = [name for name in roles.labels if name != roles.anchor]
    keys = [name for name in others if name in table.key]
    said = pl.any_horizontal(False, *(pl.col(name).str.contains(_LOOSE) for name in keys))
    total = anchor.is_null() & (pl.col("(line)").str.contains(_STARTS) | said)
    if roles.quantities:
        # A label that spans several cells leaves the figures to the left of their columns.
        is_short = filled(roles.quantities) == 0
        is_long = pl.col(OVERFLOW).is_not_null() if OVERFLOW in lines else False
        total |= pl.col("(line)").str.contains(_SHIFTED) & (is_short | is_long)
    if others:
        bare = anchor.str.contains(_EXACT) & (filled(keys or others) == 0)
        if not keys and lines.select(bare.any()).item():
            notes.warnings.append("A row that says 'Total' and names nothing else is skipped.")
        total |= bare
    if "date" in keys:
        total |= pl.col("date").str.contains(_LOOSE)
    if "location" in keys:
        of_all_locations = anchor.is_not_null() & pl.col("location").str.contains(_EXACT)
        if lines.select(of_all_locations.any()).item():
            notes.warnings.append("Rows whose location is 'Total' are skipped as totals.")
        total |= of_all_locations
    return total


def possible_totals(lines: pl.DataFrame, roles: ColumnRoles, breaks: pl.Series) -> PossibleTotals:
    if roles.anchor is None or not roles.figures:
        return PossibleTotals({}, [])
    anchor = pl.col(roles.anchor)
    bare_figures = (filled(roles.labels) == 0) & (filled(roles.figures) > 0)
    found = lines.filter(anchor.str.contains(_LOOSE).fill_null(False) | bare_figures)
    labels = dict(found.select("row", anchor).head(_MOST_SUSPECTS).rows())
    return PossibleTotals(labels, breaks.to_list() if labels else [])


def confirmed_totals(rows: pl.DataFrame, possible: PossibleTotals, notes: Notes) -> list[int]:
    """The possible totals that add up. A label is a total in all of its rows or in none."""
    if not possible.labels:
        return []
    terms = dict.fromkeys(possible.labels, 0)
    for name in rows.select(pl.col(pl.Float64)).columns:
        for row, count in _terms_summed(rows, name, possible).items():
            terms[row] = max(terms[row], count)
    by_label: dict[str | None, list[int]] = {}
    for row, label in possible.labels.items():
        by_label.setdefault(label, []).append(row)
    totals: list[int] = []
    for label, own in by_label.items():
        counts = [terms[row] for row in own]
        # One equal row above is chance, unless the label says more than a SKU would.
        if min(counts) > 0 and (max(counts) > 1 or " " in (label or "")):
            totals += own
        elif (
            label
            and label.lower().startswith(("total", "subtotal"))
            and _ends_a_block(own, rows, possible)
        ):
            notes.warnings.append(
                f"{label!r} in row {own[0]} is read as data, since it is not the sum of several"
                " rows above it. If it is a total, delete it."
            )
    notes.skip("total", len(totals))
    return totals


def _ends_a_block(own: list[int], rows: pl.DataFrame, possible: PossibleTotals) -> bool:
    return own[-1] == rows["row"].max() or not {own[0] + 1, own[0] + 2}.isdisjoint(possible.breaks)


def _terms_summed(rows: pl.DataFrame, column: str, possible: PossibleTotals) -> dict[int, int]:
    """For each row whose figure is a sum: 2 if of several rows, or 1 if that may be chance."""
    is_suspect = pl.col("row").is_in(list(possible.labels))
    figures = rows.select("row", column).drop_nulls()
    claimed = figures.filter(is_suspect).group_by("row").agg(pl.col(column).sum())
    data = figures.filter(~is_suspect)
    running = np.concatenate([[0], data[column].cum_sum().to_numpy()])
    numbers = data["row"].to_numpy()
    marks = np.array([0, *possible.breaks, *possible.labels], numbers.dtype)
    starts = np.unique(np.searchsorted(numbers, marks))
    found = {}
    for row, figure in claimed.rows():
        end = int(np.searchsorted(numbers, numbers.dtype.type(row)))
        # A subtotal sums a block or a few, a grand total everything, and one on top what follows.
        begins = np.append(0, starts[: np.searchsorted(starts, end)][-500:])
        end = end or len(numbers)
        fitting = begins[
            np.abs(running[end] - running[begins] - figure) <= 0.02 + abs(figure) * 1e-9
        ]
        if len(fitting) and end:
            spanned = numbers[end - 1] != numbers[fitting[0]]
            found[row] = 2 if spanned and figure else 1
    return found
