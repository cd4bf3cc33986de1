"""Tell the user which stored rows a file has replaced or taken away."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from schemas.errors import count
from schemas.table import Table
from tasks.store.ledger import Load
from tasks.store.merging.overlap import OTHER, describe_difference, describe_row, disagreeing


def overruled(replaced: pl.DataFrame, table: Table, load: Load) -> pl.DataFrame:
    """Give, for each other source whose figures were replaced, the first pair and the `rows`."""
    other = pl.when(pl.col("source") == load.source).then("repeater").otherwise("source")
    pairs = replaced.with_columns(other=other)
    return _first_of_each(pairs.filter(pl.col("other") != load.source, disagreeing(table)))


def returns(replaced: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Give the first return that takes the place of a sale or purchase, and how many `rows` do."""
    has_returns = table.kind == "history" and "units" in table.names
    turned = (pl.col("units") < 0) & (pl.col("units" + OTHER) > 0) if has_returns else False
    return _first_of_each(replaced.filter(turned).with_columns(other="source"))


def warnings_of(
    table: Table, load: Load, overruled: pl.DataFrame, dropped: pl.DataFrame, returns: pl.DataFrame
) -> list[str]:
    """Word the warnings about rows that a load overruled, dropped or turned into returns."""
    warnings = [
        f"{load.source} replaces {count(first['rows'], 'row')} of {first['other']} with other "
        f"figures, such as {describe_row(first)}: {describe_difference(first, table)[1]}."
        for first in _over_all_parts(overruled)
    ]
    if table.kind == "history" and not dropped.is_empty():
        first = dropped.row(dropped["id"].arg_min() or 0, named=True)
        warnings.append(
            f"The new {load.source} no longer holds {count(dropped.height, 'row')} of days that "
            f"it exports again, such as {describe_row(first)}, so they no longer count."
        )
    return warnings + [
        f"The new {load.source} has a return in place of an earlier quantity in "
        f"{count(first['rows'], 'row')}, such as {describe_row(first)}; if it is a late "
        "credit note, export that whole day again."
        for first in _over_all_parts(returns)
    ]


def upheld_warnings(table: Table, load: Load, upheld: pl.DataFrame) -> list[str]:
    """Name the rows that a file has dropped, and that an `other` file still gives."""
    return [
        f"The new {load.source} no longer holds {count(first['rows'], 'row')} that "
        f"{first['other']} gave too, such as {describe_row(first)}, so they count until that "
        "file drops them too, or either exports them with 0 units."
        for first in _first_of_each(upheld).iter_rows(named=True)
        if "units" in table.names
    ]


def _first_of_each(pairs: pl.DataFrame) -> pl.DataFrame:
    return pairs.group_by("other", maintain_order=True).agg(pl.all().first(), rows=pl.len())


def _over_all_parts(firsts: pl.DataFrame) -> Iterator[dict[str, Any]]:
    by_source = firsts.sort("at", maintain_order=True).group_by("other", maintain_order=True)
    return by_source.agg(pl.exclude("rows").first(), pl.sum("rows")).iter_rows(named=True)
