"""Which location supplies which."""

import numpy as np
import polars as pl

from solvers.demand.observe import LINE
from solvers.purchase.links import depths
from solvers.purchase.problem import Floats, Integers

TRANSFERS = pl.Schema(
    {
        "origin": pl.Int32(),  # The number of the line that sends.
        "line": pl.Int32(),  # The number of the line that receives.
        "period": pl.Int32(),
        "arrives": pl.Int32(),
        "units": pl.Float64(),
        "kind": pl.Enum(["replenishment", "override", "surplus"]),
    }
)
"""Planned transfers. A surplus goes along a lane, and the others come from `supplied_by`."""
NO_ORIGIN = -1


def supply_links(locations: pl.DataFrame) -> pl.DataFrame:
    """Return each open `location` that has a `supplied_by`, with its `transfer_days` and `tier`.

    A location that buys is in tier 0, those that it supplies are in tier 1, and so on.
    """
    links = locations.filter(~pl.col("closed"), pl.col("supplied_by").is_not_null())
    tiers = depths(links.select("location", "supplied_by"))
    return links.select(
        "location",
        "supplied_by",
        pl.col("transfer_days").fill_null(0),
        tier=pl.col("location").replace_strict(tiers, default=0, return_dtype=pl.Int64),
    )


def with_upstream_lines(lines: pl.DataFrame, links: pl.DataFrame) -> pl.DataFrame:
    """Add to these locations and SKUs the same SKU at every location that supplies them."""
    found, level = [lines], lines
    while not level.is_empty():
        level = level.join(links, on="location").select(location="supplied_by", sku="sku").unique()
        found.append(level)
    return pl.concat(found).unique()


def origin_lines(lines: pl.DataFrame) -> Integers:
    """Return the number of the line that supplies each line, or else `NO_ORIGIN`."""
    origins = lines.select(LINE).with_row_index("origin").rename({"location": "supplied_by"})
    own = lines.select("supplied_by", "sku")
    found = own.join(origins, ["supplied_by", "sku"], "left", maintain_order="left")
    return np.asarray(found["origin"].cast(pl.Int64).fill_null(NO_ORIGIN))


def pooled(lines: pl.DataFrame, amounts: Floats) -> Floats:
    """Add to each line's amounts those of all the lines that it supplies, at any depth."""
    amounts, origin, tier = amounts.copy(), origin_lines(lines), lines["tier"].to_numpy()
    for each in range(tier.max(), 0, -1):
        np.add.at(amounts, origin[tier == each], amounts[tier == each])
    return amounts
