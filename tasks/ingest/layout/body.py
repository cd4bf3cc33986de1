"""The cells below the header, each held as the position of its text in one list of texts."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

import polars as pl

from tasks.ingest.batches import in_batches, keep_rows
from tasks.ingest.grid import Grid, tidy
from tasks.ingest.layout.wide_tables import Layout

OVERFLOW = "(overflow)"
"""The first cell of a row that lies beyond the header's last."""
_PLAIN_TIME = r"[T ][0-9][0-9]?:[0-9][0-9][0-9:.]*$"


@dataclass
class Body:
    codes: pl.DataFrame
    """`row`, and positions in `texts` under our column names or, if spread, their own number."""
    texts: pl.Series
    left_out: dict[str, pl.Series] = field(default_factory=dict)
    """By column, the codes of filtered rows. They still show how dates and numbers are spelt."""

    def text(self, column: str) -> pl.Series:
        return self.texts.gather(self.codes[column]).alias(column)

    def add_texts(self, texts: pl.Series) -> pl.Series:
        """Give the codes of new texts."""
        start = len(self.texts)
        self.texts = pl.concat([self.texts, texts], rechunk=True)
        return pl.int_range(start, len(self.texts), dtype=pl.UInt32, eager=True)

    def distinct(self, column: str) -> pl.Series:
        """The column's codes, each once, from the top down."""
        batches = in_batches(self.codes.select(column))
        found = pl.concat(batch[column].unique(maintain_order=True) for batch in batches)
        return found.drop_nulls().unique(maintain_order=True)

    def drop(self, rows: pl.Series) -> None:
        if len(rows):
            self.codes = keep_rows(self.codes, ~pl.col("row").is_in(rows.implode()))


def names_by_position(layout: Layout) -> dict[int, str]:
    named = {at: name for name, at in layout.header.columns.items()}
    return dict(sorted((named | {at: str(at) for at in layout.spread}).items()))


def own_column(at: int) -> str:
    """The body's name for one of the file's columns, as the file has it."""
    return f"#{at}"


def load_body(grid: Grid, layout: Layout, also: Collection[int] = ()) -> Body:
    """Read the columns that stand for ours and, as `own_column`, those at the positions `also`."""
    categories = pl.Categories.random()
    named = layout.header.columns | {str(at): at for at in layout.spread}
    kept = {name: _cells(grid, at, name) for name, at in named.items()}
    # A column that is wanted twice is read once, unless ours is cut down to its day.
    twins = {at: name for name, at in named.items() if at in also and name != "date"}
    kept |= {own_column(at): pl.col(str(at)) for at in sorted(also) if at not in twins}
    if grid.separator:
        beyond = range(len(layout.header.cells), grid.width)
        kept[OVERFLOW] = pl.coalesce(pl.col(str(at)) for at in beyond)
    coded = (cells.cast(pl.Categorical(categories)).alias(name) for name, cells in kept.items())
    below = pl.col("row") > layout.header.row
    blocks = [block.filter(below) for block in grid.read(*coded)]
    raw = categories.to_series()
    texts = tidy(raw)
    codes = [pl.col(name).to_physical() for name in kept]
    if not texts.equals(raw):
        # Cells that differ only in their padding get one code, and blank ones none.
        cell = pl.col("cell")
        first = pl.when(cell.is_not_null()).then(pl.col("index").min().over(cell))
        same = texts.to_frame("cell").with_row_index().select(first).to_series()
        codes = [
            pl.lit(same).gather(code).alias(name) for code, name in zip(codes, kept, strict=True)
        ]
    for at, block in enumerate(blocks):
        blocks[at] = block.select("row", *codes)
    copies = {own_column(at): name for at, name in twins.items()}
    return Body(pl.concat(blocks).with_columns(**copies), texts)


def _cells(grid: Grid, at: int, name: str) -> pl.Expr:
    cells = pl.col(str(at))
    if at in grid.copies and (name in ("units", "hectolitres", "pallets") or name.isdigit()):
        return pl.when(~pl.col("row").is_in(grid.copies[at])).then(cells)
    timed = [row[at] for row in grid.head[-5:] if name == "date" and row[at:] and ":" in row[at]]
    # With their times, a till's rows would all be distinct texts.
    if timed:
        cells = cells.str.replace(_PLAIN_TIME, "")
    if not all(re.search(_PLAIN_TIME, cell) for cell in timed):
        # A zone may yet move the day, but the seconds never do.
        cells = cells.str.replace(r"(:[0-9][0-9]):[0-9][0-9](?:\.[0-9]+)?", "${1}:00")
    return cells


def unpivot(body: Body, layout: Layout) -> None:
    """Make one row of each filled cell of a wide file."""
    assert layout.across
    labels = body.add_texts(pl.Series(list(layout.spread.values()), dtype=pl.String))
    spread = [str(at) for at in layout.spread]
    parts = []
    for batch in in_batches(body.codes):
        cells = batch.select(pl.concat_arr(spread)).to_series().explode(empty_as_null=False)
        at = cells.is_not_null().arg_true()
        others = batch.select(pl.exclude(*spread, layout.across))[at // len(spread)]
        across = labels.gather(at % len(spread)).alias(layout.across)
        parts.append(others.with_columns(across, cells.gather(at).alias(layout.quantity)))
    body.codes = pl.concat(parts)
