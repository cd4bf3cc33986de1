"""One CSV file for each origin, with what it must pick and where to send it."""

import re
import unicodedata
from collections.abc import Iterable

import polars as pl

from solvers.clearance.frames import sort_by_names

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
    named = by_sku.lazy().join(skus.lazy().cast(by_sku.schema["sku"]), on="sku")
    return sort_by_names(named.select(*order, "units").collect(engine="streaming"), *order)


def pick_lists(lines: pl.DataFrame, origins: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """By file, without its suffix. `origins` gives each one's `file`."""
    files = dict(origins["origin", "file"].rows())
    by_origin = lines.partition_by("origin", as_dict=True)
    return {files[origin].removesuffix(".csv"): rows for (origin,), rows in by_origin.items()}
