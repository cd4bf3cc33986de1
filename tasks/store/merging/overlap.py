"""Compare rows that two files both hold."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any

import polars as pl

from schemas.errors import Problem, count
from schemas.table import Table

OTHER = "_other"
"""The suffix of the other file's columns after a join."""


def value_names(table: Table) -> list[str]:
    """Name the table's columns that are not part of its key."""
    return [name for name in table.names if name not in table.key]


def pair_up(rows: pl.DataFrame, others: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Join the rows that have the same key. The others' columns end in `OTHER`."""
    return rows.join(others, on=table.key, nulls_equal=True, suffix=OTHER, maintain_order="left")


def identical(table: Table) -> pl.Expr:
    """Give the condition that a pair of rows has the same value in every column."""
    same = [pl.col(name).eq_missing(pl.col(name + OTHER)) for name in value_names(table)]
    return pl.all_horizontal(pl.col("row").is_not_null(), *same)


def disagreeing(table: Table) -> pl.Expr:
    """Give the condition that a pair's quantities differ, or a detail that both give does."""
    differences = [
        pl.col(column.name).ne_missing(pl.col(column.name + OTHER))
        if column.adds_up
        else (pl.col(column.name) != pl.col(column.name + OTHER)).fill_null(False)
        for column in table.columns
        if column.name not in table.key
    ]
    return pl.any_horizontal(pl.col("row").is_null(), *differences)


def describe_row(row: Mapping[str, Any]) -> str:
    return f"{row['sku']} at {row['location']} on {row['date']}"


def describe_difference(pair: Mapping[str, Any], table: Table) -> tuple[str, str]:
    """Give the first column in which a pair differs, and its two values in words."""
    name = next(name for name in value_names(table) if pair[name] != pair[name + OTHER])
    ours, theirs = (
        f"{value:.15g}" if isinstance(value, float) else value
        for value in (pair[name], pair[name + OTHER])
    )
    return name, f"{ours} against {theirs}"


def clashes(sources: Mapping[str, pl.DataFrame], table: Table) -> Iterator[Problem]:
    """Find where files that arrived together disagree, since neither is known to be the later."""
    days = {name: set(rows["date"].unique()) for name, rows in sources.items()}
    for first, second in combinations(sources, 2):
        if days[first].isdisjoint(days[second]):
            continue
        pairs = pair_up(sources[second], sources[first], table).filter(disagreeing(table))
        for pair in pairs.head(1).iter_rows(named=True):
            column, values = describe_difference(pair, table)
            yield Problem(
                f"It disagrees with {first}, row {pair['row' + OTHER]}, about "
                f"{describe_row(pair)}: {values} ({count(pairs.height, 'row')} in all).",
                'Remove one of them, or set overlap = "add" or overlap = "newest".',
                second,
                pair["row"],
                column,
            )
