"""One CSV file for each origin, with what it must pick and where to send it."""

import re
import unicodedata
from collections.abc import Iterable

import polars as pl
import polars.selectors as cs

FOLDER = "pick_lists"
_LONGEST_NAME = 60
_KINDS = {"dc": "DC", "warehouse": "warehouse", "store": "store"}


def file_names(origins: Iterable[str]) -> dict[str, str]:
    """Return a safe file path for each origin, unique even where case does not count.

    The prefix keeps them off the names that Windows reserves, such as CON.
    """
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
    """Return the lines to pick, sorted by origin and destination.

    `skus` gives each SKU's reference. The lines name the SKU only if some reference has several.
    """
    has_sizes = skus["reference"].is_duplicated().any()
    order = ("origin", "destination", "reference", *["sku"] * has_sizes)
    # Millions of lines fit in memory, and sort quickly, with each name held as its rank.
    places = _ranked(pl.concat([by_sku["origin"].unique(), by_sku["destination"].unique()]))
    products = {name: _ranked(skus[name]) for name in ("sku", "reference")}
    lines = by_sku.lazy().cast({"origin": places, "destination": places, "sku": products["sku"]})
    lines = lines.join(skus.lazy().cast(pl.Schema(products)), on="sku").select(*order, "units")
    return lines.collect(engine="streaming").sort(order)


def list_origins(lines: pl.DataFrame, places: pl.DataFrame) -> pl.DataFrame:
    """Return each pick list's origin, totals and file: DCs, then warehouses, platforms
    and stores.
    """
    sums = (
        lines.group_by("origin")
        .agg(pl.sum("units"), destinations=pl.n_unique("destination"), lines=pl.len())
        .cast({"origin": pl.String})
    )
    kinds = places.select(pl.col("kind").replace_strict(_KINDS), origin="location")
    order = pl.Enum(["DC", "warehouse", "platform", "store"])
    files = file_names(sums["origin"])
    return (
        sums.join(kinds, on="origin", how="left")
        .with_columns(
            pl.col("kind").fill_null("platform"),
            file=pl.col("origin").replace_strict(files, return_dtype=pl.String),
        )
        .sort(pl.col("kind").cast(order), "origin")
    )


def pick_lists(lines: pl.DataFrame, origins: pl.DataFrame) -> dict[str, pl.LazyFrame]:
    """Split the lines by origin, keyed by the `file` in `origins` without its suffix."""
    files, lists, start = dict(origins["origin", "file"].rows()), {}, 0
    for length, origin in lines["origin"].rle().struct.unnest().rows():
        named = lines.slice(start, length).lazy().cast({cs.enum(): pl.String})
        lists[files[origin].removesuffix(".csv")] = named
        start += length
    return lists


def _ranked(names: pl.Series) -> pl.Enum:
    return pl.Enum(names.unique().cast(pl.String).sort())
