"""Ranks references as the manual process of the source's section 2.3 does."""

from datetime import timedelta

import polars as pl

from schemas.clearance.tables import CLUSTER_KEY
from solvers.clearance.frames import Sources, exact_sum
from solvers.clearance.season import Season

RECENT_DAYS = 7


def rank_references(season: Season, tables: Sources) -> pl.DataFrame:
    """Rank by highest sell-through, then fewest days of stock, then most units left.

    The columns are rank, reference, group, cluster, sell_through, days_of_stock and units_left.
    Days of stock go by the last week of sales, and are null if none sold in it.
    """
    products = tables["products"].lazy().select("sku", reference=pl.coalesce("reference", "sku"))
    sold = tables["sales"].lazy()
    last = sold.select(pl.max("date")).collect(engine="streaming").item()
    recent = (
        sold.filter(pl.col("date") > pl.lit(last, pl.Date) - timedelta(RECENT_DAYS))
        .join(products, on="sku")
        .group_by("reference")
        .agg(daily=exact_sum(pl.col("units")) / RECENT_DAYS)
        .collect(engine="streaming")
    )
    stock, sales, daily = pl.col("stock"), pl.col("sales"), pl.col("daily")
    return (
        season.totals("reference_id")
        .join(season.references, on="reference_id")
        .join(season.clusters, on="cluster_id")
        .join(recent, on="reference", how="left")
        .select(
            "reference",
            *CLUSTER_KEY,
            sell_through=(sales / (sales + stock)).round(4),
            days_of_stock=pl.when(daily > 0).then(stock / daily).round(1),
            units_left=stock,
        )
        .sort(
            ["sell_through", "days_of_stock", "units_left", "reference"],
            descending=[True, False, True, False],
            nulls_last=True,
        )
        .with_row_index("rank", offset=1)
    )
