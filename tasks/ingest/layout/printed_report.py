"""Leaves the data of a printed report: no blank rows, repeated headers, notes or totals."""

import polars as pl

from schemas.errors import name_some
from schemas.file_settings import FileSettings
from schemas.table import Table
from tasks.ingest.grid import CutShortError, Grid, Notes, UnreadableError, shown
from tasks.ingest.layout.bands import read_bands, read_bare_bands, read_product_bands
from tasks.ingest.layout.body import Body, names_by_position
from tasks.ingest.layout.totals import PossibleTotals, is_plain_total, possible_totals
from tasks.ingest.layout.unusual_rows import (
    CELL_BREAK,
    PAGE,
    RULE,
    ColumnRoles,
    filled,
    roles_of,
    unusual_rows,
)
from tasks.ingest.layout.wide_tables import Layout

_LINE, _FILLED = pl.col("(line)"), pl.col("(filled)")
_NOTE = (
    r"(?i)^[(*\- ]*(?:\d[\d.,]* (?:rows?|records?|filas|registros)\b|end of |fin del? |#\s"
    r"|(?:printed|generated|exported|impreso|generado|exportado|emitido)[ :])"
)


def drop_non_data(
    grid: Grid, body: Body, layout: Layout, table: Table, settings: FileSettings, notes: Notes
) -> PossibleTotals:
    """Drop what is plainly not data. Rows that are totals only if they add up are handed on."""
    roles = roles_of(table, layout, body)
    last = body.codes["row"][-1] if grid.ends_short and body.codes.height else None
    lines = unusual_rows(grid, body, layout, roles)
    if read_product_bands(lines, body, layout, table, notes):
        roles = roles_of(table, layout, body)
        lines = unusual_rows(grid, body, layout, roles)
    above = [CELL_BREAK.join(filter(None, row)) for row in grid.head[: layout.header.row - 1]]
    dropped: list[pl.Series] = []

    def skip(kind: str, fits: pl.Expr | pl.Series) -> pl.DataFrame:
        nonlocal lines
        mask = lines.with_columns(fits.fill_null(False).alias("(fits)"))["(fits)"]
        skipped, lines = lines.filter(mask), lines.filter(~mask)
        dropped.append(skipped["row"])
        notes.skip(kind, skipped.height)
        return skipped

    skip("blank", (_FILLED == 0) | _LINE.str.contains(rf"^{RULE}(?:{CELL_BREAK}[-=_*+ ]+)*$"))
    if lines.height:
        skip("repeated header", _repeats_header(lines, layout))
    skip("title or note", _names_measures(layout, roles))
    totals = skip("total", is_plain_total(lines, roles, table, notes))
    bands = read_bands(above, lines, body, layout, table, settings, notes)
    skip("band", pl.col("row").is_in(bands.implode()))
    skip("title or note", _is_page_decoration(above, roles))
    unread = skip("title or note", filled(roles.labels + roles.figures) == 0)
    body.drop(pl.concat(dropped))
    dropped.clear()
    skip("band", pl.col("row").is_in(read_bare_bands(lines, body, table, settings, notes)))
    remarks = skip("title or note", _is_remark(lines, body, roles))
    body.drop(pl.concat(dropped))
    if remarks.height:
        texts = (f"{row} ({shown(line)!r})" for row, line in remarks["row", "(line)"].rows())
        notes.warnings.append(f"These rows are skipped as notes: {name_some(texts, 3)}.")
    if last and (last in unread["row"] or last in body.codes["row"].tail(1)):
        raise CutShortError("The file is cut short: its last row has too few cells.", last)
    return possible_totals(lines, roles, pl.concat([totals["row"], bands]))


def _repeats_header(lines: pl.DataFrame, layout: Layout) -> pl.Series:
    cells, names = layout.header.cells, names_by_position(layout)
    same = [pl.col(name).eq_missing(cells[at]) for at, name in names.items()]
    repeats = lines.select(pl.all_horizontal(same)).to_series()
    headers = [cells[at] for at in set(layout.header.columns.values())]
    named = pl.sum_horizontal(pl.col(name).is_in(headers) for name in names.values())
    other = lines.filter(~repeats & (named >= (len(headers) if layout.across else 2)))
    if other.height:
        raise UnreadableError(
            "A second table starts here, with other headers or another order of columns.",
            "Put it in a file or a sheet of its own.",
            other["row"][0],
        )
    return repeats


def _names_measures(layout: Layout, roles: ColumnRoles) -> pl.Expr:
    """A row of units of measure just below the header: (cases), $."""
    if roles.anchor is None:
        return pl.lit(False)
    anchor = pl.col(roles.anchor)
    no_code = anchor.is_null() | anchor.str.contains(r"^(?:-|[(\[].*)$")
    wordy = (filled(roles.figures) > 0) & ~_LINE.str.contains(r"\d")
    return (pl.col("row") == layout.header.row + 1) & no_code & wordy


def _is_page_decoration(above: list[str], roles: ColumnRoles) -> pl.Expr:
    """Page numbers, titles that come again on each page, and what programs sign off with."""
    paged = _LINE.str.contains(rf"(?i)(?:^|{CELL_BREAK}|  ){PAGE}(?:$|{CELL_BREAK})") & (
        _FILLED <= 3
    )
    wordy = _LINE.str.contains(_NOTE) & (filled(roles.figures) == 0) & (_FILLED <= 2)
    # Where a code and a name are enough for a row, the name may be anything.
    named = pl.lit(False)
    if roles.anchor and not roles.quantities:
        named = pl.col(roles.anchor).is_not_null() & (_FILLED > 1)
    return _LINE.is_in(above) | ((paged | wordy) & ~named)


def _is_remark(lines: pl.DataFrame, body: Body, roles: ColumnRoles) -> pl.Expr:
    """A lone 'Label: text' anywhere, or a lone sentence below the last row of data."""
    lone = lines.filter(_FILLED == 1)["row"]
    if lone.is_empty() or len(roles.labels + roles.figures) < 2:
        return pl.lit(False)
    last = body.codes["row"].filter(~body.codes["row"].is_in(lone.implode())).max() or 0
    words = r"\pL.* \S" if roles.quantities else r"\pL.*(?: \S+){3}"
    footer = (pl.col("row") > last) & _LINE.str.contains(words)
    return (_FILLED == 1) & (footer | _LINE.str.contains(r"^\pL[\pL .]+: "))
