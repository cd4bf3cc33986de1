"""Find the rows that may be titles, bands or totals, and read all of their cells."""

from dataclasses import dataclass

import polars as pl

from schemas.table import Table
from tasks.ingest.batches import in_batches
from tasks.ingest.grid import Grid, tidy
from tasks.ingest.layout.body import OVERFLOW, Body, names_by_position
from tasks.ingest.layout.wide_tables import Layout

CELL_BREAK = "\x1f"
PAGE = r"p(?:age|[aá]g(?:ina|\.)?):? ?\d+(?: ?(?:of|de|/) ?\d+)?"
RULE = r"[-=_*+` ]{3,}"
_MARKED = rf"(?i)total|^(?:suma?|summe|gesamt\w*|totaal|razem|итого)\b|: |:$|^{PAGE}$|^{RULE}$"


@dataclass(frozen=True)
class ColumnRoles:
    """What the body's columns are for."""

    anchor: str | None
    """The identifier that every row of data has: usually the SKU."""
    labels: list[str]
    """The columns that are not numbers."""
    figures: list[str]
    quantities: list[str]
    """The figures of which every row of data has one."""


def roles_of(table: Table, layout: Layout, body: Body) -> ColumnRoles:
    found = [column for column in table.columns if column.name in body.codes]
    numbers = [column for column in found if column.type == "number"]
    spread = [str(at) for at in layout.spread]
    return ColumnRoles(
        anchor=next((c.name for c in found if c.required and c.type == "id"), None),
        labels=[column.name for column in found if column.type != "number"],
        figures=[column.name for column in numbers] + spread,
        quantities=[c.name for c in numbers if c.required or c.name in table.one_of] + spread,
    )


def unusual_rows(grid: Grid, body: Body, layout: Layout, roles: ColumnRoles) -> pl.DataFrame:
    """The unusual rows' cells as text, with their whole `(line)` and how many are `(filled)`."""
    names = names_by_position(layout)
    odd = Body(_select_unusual(body, layout, roles), body.texts)
    lines = pl.DataFrame([odd.codes["row"], *map(odd.text, odd.codes.columns[1:])])
    width = len(layout.header.cells) if grid.separator else grid.width
    unread = [str(at) for at in range(width) if at not in names]
    if unread and lines.height:
        rest = _rows_again(grid, lines["row"], unread)
        lines = lines.with_columns(tidy(rest[name]).alias(name) for name in unread)
    else:
        unread = []
    cells = [names.get(at, str(at)) for at in range(width) if at in names or unread]
    cells += [OVERFLOW] if grid.separator else []
    return lines.with_columns(
        pl.concat_str(cells, separator=CELL_BREAK, ignore_nulls=True).alias("(line)"),
        filled(cells).alias("(filled)"),
    )


def _rows_again(grid: Grid, rows: pl.Series, columns: list[str]) -> pl.DataFrame:
    found = []
    for block in grid.read(*columns):
        found.append(
            block.filter(pl.col("row").is_in(rows.implode())).with_columns(
                # Or each cell would keep the text of its whole block.
                pl.col(columns) + ""
            )
        )
        if (block["row"] >= rows[-1]).any():
            break
    return pl.concat(found)


def filled(columns: list[str]) -> pl.Expr:
    """How many of these cells of a row are not blank."""
    return pl.sum_horizontal(pl.lit(0), *(pl.col(name).is_not_null() for name in columns))


def _select_unusual(body: Body, layout: Layout, roles: ColumnRoles) -> pl.DataFrame:
    headers = [cell for cell in layout.header.cells if cell and cell not in layout.spread.values()]
    marked = body.texts.str.contains(_MARKED) | body.texts.is_in(headers)
    odd = filled(roles.labels + roles.figures) <= 1
    odd |= pl.col("row") == layout.header.row + 1
    if roles.anchor:
        odd |= pl.col(roles.anchor).is_null()
    if roles.quantities:
        odd |= pl.all_horizontal(pl.col(roles.quantities).is_null())
    if marked.any():
        marks = marked.fill_null(False)
        for name in roles.labels + roles.figures[-3:]:
            odd |= pl.lit(marks).gather(pl.col(name)).fill_null(False)
    return pl.concat(batch.filter(odd) for batch in in_batches(body.codes))
