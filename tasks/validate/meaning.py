"""Catch exports that each look right alone, but cannot mean what they are read as."""

import re
from collections.abc import Callable, Iterator, Sequence

import polars as pl
from duckdb import DuckDBPyConnection

from schemas.errors import Findings, Problem, count, name_some
from schemas.table import Tables
from tasks.ingest.stage import StagedFile
from tasks.store.ledger import Load

_LEAST_SKUS = 3
"""With fewer, all that sells may be out of stock and off the list."""
_HARDLY_ANY = 0.1
_LEAST_ROWS = 10
_CHANGES_ROWS = re.compile(r'"profile":"(?!none").*"(where|compute)":')
_RESPELLINGS: dict[str, Callable[[str], str]] = {
    "upper({})": str.upper,
    "lower({})": str.lower,
    "split_part({}, ' ', 1)": lambda code: code.partition(" ")[0],
    r"regexp_extract({}, '[\[(](.+?)[\])]', 1)": lambda code: "".join(
        re.findall(r"[\[(](.+?)[\])]", code)[:1]
    ),
    r"regexp_extract({}, '[^: ]+$')": lambda code: re.split("[: ]", code)[-1],
    "replace({}, '-', '')": lambda code: code.replace("-", ""),
}
"""SQL that may turn one file's codes into another's, each with its equal in Python."""


def check_meaning(tables: Tables) -> Findings:
    names = ("sales", "stock", "open_orders", "products")
    codes = {
        name: set(tables[name]["sku"].drop_nulls().unique()) if name in tables else set()
        for name in names
    }
    findings = Findings([*_negative_sales(tables), *_strangers(codes)])
    ordered, known = codes["open_orders"], codes["sales"] | codes["stock"] | codes["products"]
    if len(ordered) >= _LEAST_SKUS and known and ordered.isdisjoint(known):
        findings.warnings.append(
            f"No SKU of the open orders ({_examples(ordered)}) is in another table "
            f"({_examples(known)}). If the codes differ, what is on order is ordered again."
        )
    return findings


def _negative_sales(tables: Tables) -> Iterator[Problem]:
    """Each day's file may be too short to show it."""
    units = tables["sales"]["units"] if "sales" in tables else pl.Series([0])
    negative = int((units < 0).sum())
    if negative >= _LEAST_ROWS and negative > (units > 0).sum():
        yield Problem(
            f"The sales are negative in {negative:,} of {count(len(units), 'row')}.",
            "If the export shows what is sold as leaving the stock, turn the sign in its [files] "
            """settings: compute = { units = '-"your header"' }""",
            "sales",
            column="units",
        )


def _strangers(codes: dict[str, set[str]]) -> Iterator[Problem]:
    """Everything sold would look out of stock, and be ordered in full."""
    sold, held = codes["sales"], codes["stock"]
    fewer = min(len(sold), len(held))
    is_listed = all(len(each & codes["products"]) * 2 > len(each) for each in (sold, held))
    if fewer < _LEAST_SKUS or len(sold & held) > _HARDLY_ANY * fewer or is_listed:
        return
    if {code.lstrip("0") for code in sold - held} & {code.lstrip("0") for code in held - sold}:
        return  # Lost zeros have an error of their own.
    fix = (
        "Give both files the same kind of code, with the setting columns, compute or join. If they "
        "are different products, list them all in a products table."
    )
    for name, own, other in (("sales", sold, held), ("stock", held, sold)):
        for sql, respell in _RESPELLINGS.items():
            if len(set(map(respell, own)) & other) * 2 > fewer:
                expression = sql.format("sku")
                fix = (
                    f"They match with this in the [files] settings of the {name} file: "
                    f"compute = {{ sku = '''{expression}''' }}"
                )
    yield Problem(
        f"The sales and the stock share {count(len(sold & held), 'SKU')}: the sales have "
        f"{_examples(sold - held)}, and the stock has {_examples(held - sold)}.",
        fix,
        "sales",
        column="sku",
    )


def misread_leftovers(
    store: DuckDBPyConnection, staged: Sequence[StagedFile], loads: Sequence[Load]
) -> Iterator[str]:
    """When a profile first reads a series of exports, warn of older days that it cannot mend."""
    query = (
        "SELECT count(*), min(date), max(date) FROM ingested.sales "
        "WHERE replaced_by IS NULL AND date < ? AND load IN (SELECT unnest(?::INTEGER[]))"
    )
    extracts = (part.heading for file in staged for part in file.extracts or ())
    profiled = (e for e in extracts if e.table == "sales" and _CHANGES_ROWS.search(e.applied))
    for extract in sorted((e for e in profiled if e.counts.days), key=lambda e: e.counts.days)[:1]:
        name = _without_digits(extract.file)
        series = [load for load in loads if _without_digits(load.file) == name]
        plain = [load.number for load in series if not _CHANGES_ROWS.search(load.reading)]
        runs = {load.run for load in series if load.number not in plain}
        if plain and len(runs) == 1:
            [(rows, first, last)] = store.execute(
                query, [min(extract.counts.days), plain]
            ).fetchall()
            if rows:
                yield (
                    f"The store holds {count(rows, 'row')} of earlier exports like {extract.file}, "
                    f"from {first} to {last}, that were read without its profile and may be wrong. "
                    "Export those days again."
                )


def _without_digits(file: str) -> str:
    return re.sub(r"\d", "", file)


def _examples(codes: set[str]) -> str:
    return name_some(map(repr, sorted(codes)), 3)
