"""The items, as the checks and the estimate both see them."""

import polars as pl

from schemas.dual_channel.tables import CHANNELS
from schemas.errors import name_some
from schemas.table import Tables

IS_STORE = pl.col("channel") == "store"
LACKS_DEMAND = pl.col("annual_demand").is_null()
LACKS_SPREAD = pl.col("demand_sd").is_null() & (IS_STORE | pl.col("lead_time_demand_sd").is_null())


def by_channel(tables: Tables) -> Tables:
    """Channels in one spelling, and nothing from locations that are not channels."""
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
    """The sentence has {} where the items are named."""
    rows = items.filter(condition).select("sku", "channel").rows()
    return [sentence.format(name_some(f"{sku} ({area})" for sku, area in rows))] if rows else []
