"""One CSV file for each origin, with what it must pick and where to send it."""

import re
import unicodedata
from collections.abc import Iterable

import polars as pl
import polars.selectors as cs

FOLDER = "pick_lists"
_LONGEST_NAME = 60


def file_names(origins: Iterable[str]) -> dict[str, str]:
    """Plain names that differ even where case does not count. The prefix keeps them off those
    that Windows reserves, such as CON."""
    names, taken = {}, set()
    for origin in sorted(origins):
        plain = unicodedata.normalize("NFKD", origin).encode("ascii", "ignore").decode()
        stem = re.sub(r"[^A-Za-z0-9]+", "-", f"from {plain}")[:_LONGEST_NAME].strip("-")
        free, number = stem, 1
        while free.lower() in taken:
            number += 1
            free = f"{stem}_{number}"
        taken.add(free.lower())
        names[origin] = f"{FOLDER}/{free}.csv"
    return names


def pick_lines(by_sku: pl.DataFrame, skus: pl.DataFrame) -> pl.DataFrame:
    """In the order of packing: one destination after another. They name the SKU if any reference
    has several. `skus` gives each one's reference."""
    has_sizes = skus["reference"].is_duplicated().any()
    order = ("origin", "destination", "reference", *["sku"] * has_sizes)
    # Millions of lines fit in memory, and sort quickly, with each name held as its rank.
    places = _ranked(pl.concat([by_sku["origin"].unique(), by_sku["destination"].unique()]))
    products = {name: _ranked(skus[name]) for name in ("sku", "reference")}
    lines = by_sku.lazy().cast({"origin": places, "destination": places, "sku": products["sku"]})
    lines = lines.join(skus.lazy().cast(pl.Schema(products)), on="sku").select(*order, "units")
    return lines.collect(engine="streaming").sort(order)


def pick_lists(lines: pl.DataFrame, origins: pl.DataFrame) -> dict[str, pl.LazyFrame]:
    """By file, without its suffix. `origins` gives each one's `file`."""
    files, lists, start = dict(origins["origin", "file"].rows()), {}, 0
    for length, origin in lines["origin"].rle().struct.unnest().rows():
        named = lines.slice(start, length).lazy().cast({cs.enum(): pl.String})
        lists[files[origin].removesuffix(".csv")] = named
        start += length
    return lists


def _ranked(names: pl.Series) -> pl.Enum:
    return pl.Enum(names.unique().cast(pl.String).sort())
