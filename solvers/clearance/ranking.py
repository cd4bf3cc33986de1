"""References in the order of the older, manual process (the source's section 2.3)."""

from datetime import timedelta

import polars as pl

from schemas.clearance.tables import CLUSTER_KEY
from schemas.table import Tables
from solvers.clearance.season import Season

RECENT_DAYS = 7


def rank_references(season: Season, tables: Tables) -> pl.DataFrame:
    """Highest sell-through first, then fewest days of stock, then most units left.

    Columns: rank, reference, group, cluster, sell_through, days_of_stock, units_left. Days of
    stock go by the last week of sales, and are null if none sold in it.
    """
    products = tables["products"].select("sku", pl.col("reference").fill_null(pl.col("sku")))
    recent = (
        tables["sales"]
        .lazy()
        .filter(pl.col("date") > pl.col("date").max() - timedelta(RECENT_DAYS))
        .join(products.lazy(), on="sku")
        .group_by("reference")
        .agg(daily=pl.col("units").sum() / RECENT_DAYS)
        .collect()
    )
    stock, sales, daily = pl.col("stock"), pl.col("sales"), pl.col("daily")
    return (
        season.lines.group_by("reference_id")
        .agg(stock.sum(), sales.sum())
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
