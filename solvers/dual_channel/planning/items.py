"""Selects the rows of each channel, for both the input checks and the demand estimate."""

import polars as pl

from schemas.dual_channel.tables import CHANNELS
from schemas.errors import name_some
from schemas.table import Tables

IS_STORE = pl.col("channel") == "store"
LACKS_DEMAND = pl.col("annual_demand").is_null()
LACKS_DEMAND_SD = pl.col("demand_sd").is_null() & (
    IS_STORE | pl.col("lead_time_demand_sd").is_null()
)


def by_channel(tables: Tables) -> Tables:
    """Return the tables with channels in lower case, and without locations that are no channel."""
    channel = pl.col("location").str.to_lowercase()
    found = {
        name: rows.with_columns(channel).filter(pl.col("location").is_in(CHANNELS))
        for name, rows in tables.items()
        if "location" in rows.columns
    }
    if (items := tables.get("channel_items")) is not None:
        found["channel_items"] = items.with_columns(pl.col("channel").str.to_lowercase())
    return found


def warn_of(items: pl.DataFrame, condition: pl.Expr, sentence: str) -> list[str]:
    """Return a warning that names the items meeting `condition` at its `{}`, if there are any."""
    rows = items.filter(condition).select("sku", "channel").rows()
    return [sentence.format(name_some(f"{sku} ({area})" for sku, area in rows))] if rows else []
