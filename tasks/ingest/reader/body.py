"""The cells below the header, each held as the position of its text in one list of words."""

from dataclasses import dataclass

import polars as pl

from tasks.ingest.reader.formats import collect
from tasks.ingest.reader.grid import Grid, tidy
from tasks.ingest.reader.layout import Layout

OVERFLOW = "(overflow)"
"""The first cell of a row that lies beyond the header's last."""


@dataclass
class Body:
    codes: pl.DataFrame
    """`row`, and positions in `words` under our column names or, if spread, their own number."""
    words: pl.Series

    def text(self, column: str) -> pl.Series:
        return self.words.gather(self.codes[column]).alias(column)

    def add_words(self, words: pl.Series) -> pl.Series:
        """Give the codes of new words."""
        start = len(self.words)
        self.words = pl.concat([self.words, words], rechunk=True)
        return pl.int_range(start, len(self.words), dtype=pl.UInt32, eager=True)

    def distinct(self, column: str) -> pl.Series:
        """The column's codes, each once, from the top down."""
        return self.codes[column].drop_nulls().unique(maintain_order=True)

    def drop(self, rows: pl.Series) -> None:
        if len(rows):
            self.codes = self.codes.filter(~pl.col("row").is_in(rows.implode()))


def names_by_position(layout: Layout) -> dict[int, str]:
    named = {at: name for name, at in layout.header.columns.items()}
    return dict(sorted((named | {at: str(at) for at in layout.spread}).items()))


def load_body(grid: Grid, layout: Layout) -> Body:
    categories = pl.Categories.random()
    kept = {name: _cells(grid, at, name) for at, name in names_by_position(layout).items()}
    if grid.separator:
        beyond = range(len(layout.header.cells), grid.width)
        kept[OVERFLOW] = pl.coalesce(pl.col(str(at)) for at in beyond)
    coded = (cells.cast(pl.Categorical(categories)).alias(name) for name, cells in kept.items())
    frame = collect(grid.cells.select("row", *coded)).filter(pl.col("row") > layout.header.row)
    raw = categories.to_series()
    words = tidy(raw)
    codes = frame.select("row", *(pl.col(name).to_physical() for name in kept))
    if not words.equals(raw):
        # Cells that differ only in their padding get one code, and blank ones none.
        word = pl.col("word")
        first = pl.when(word.is_not_null()).then(pl.col("index").min().over(word))
        same = words.to_frame("word").with_row_index().select(first).to_series()
        codes = codes.with_columns(same.gather(codes[name]).alias(name) for name in kept)
    return Body(codes, words)


def _cells(grid: Grid, at: int, name: str) -> pl.Expr:
    cells = pl.col(str(at))
    if at in grid.copies and (name in ("units", "hectolitres", "pallets") or name.isdigit()):
        return pl.when(~pl.col("row").is_in(grid.copies[at])).then(cells)
    if name == "date" and any(":" in "".join(row[at : at + 1]) for row in grid.head[-5:]):
        # With their times, a till's rows would all be distinct words.
        return cells.str.replace(r"[T ][0-9][0-9]?:[0-9][0-9][0-9:.]*$", "")
    return cells


def unpivot(body: Body, layout: Layout) -> None:
    """Make one row of each filled cell of a wide file."""
    assert layout.across
    labels = body.add_words(pl.Series(list(layout.spread.values()), dtype=pl.String))
    spread = [str(at) for at in layout.spread]
    others = body.codes.drop(spread).select(pl.exclude(layout.across))
    body.codes = pl.concat(
        others.with_columns(
            pl.lit(label, pl.UInt32).alias(layout.across), body.codes[name].alias(layout.quantity)
        )
        for name, label in zip(spread, labels, strict=True)
    ).drop_nulls(layout.quantity)
    body.codes = body.codes.sort("row", maintain_order=True)
