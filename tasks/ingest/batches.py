"""Work through many rows a batch at a time, so that no step needs a second copy of them all."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

BATCH_CELLS = 2_000_000
_MOST_PARTS = 32
"""Each costs a pass over all rows."""


def in_batches(rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """At least one, which may be empty."""
    step = max(BATCH_CELLS // max(rows.width, 4), 1)
    return (rows.slice(start, step) for start in range(0, rows.height or 1, step))


def keep_rows(rows: pl.DataFrame, wanted: pl.Expr) -> pl.DataFrame:
    """A filter that copies only the batches that lose a row."""
    masks = ((batch, batch.select(wanted).to_series()) for batch in in_batches(rows))
    return pl.concat(
        batch if mask.all(ignore_nulls=False) else batch.filter(mask) for batch, mask in masks
    )


def in_parts(rows: pl.DataFrame, key: Sequence[str]) -> Iterator[pl.DataFrame]:
    """Rows with the same key are in the same part, and keep their order."""
    parts = min(rows.height * len(key) // BATCH_CELLS + 1, _MOST_PARTS)
    part_of = pl.concat(
        (batch.select(key).hash_rows() % parts).cast(pl.UInt8) for batch in in_batches(rows)
    )
    return (rows.filter(part_of == part).rechunk() for part in range(parts))


def may_repeat(rows: pl.DataFrame) -> bool:
    """False only if all rows differ."""
    hashes, done = np.empty(rows.height, np.uint64), 0
    for batch in in_batches(rows):
        hashes[done : done + batch.height] = batch.hash_rows()
        done += batch.height
    hashes.sort()
    return bool((hashes[1:] == hashes[:-1]).any())
