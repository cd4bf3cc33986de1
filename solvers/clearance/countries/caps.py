"""The most that each country may get of each cluster: the source's Algorithm 1."""

import numpy as np
import polars as pl

from schemas.clearance.settings import ClearanceOptions
from solvers.clearance.arrays import Flags, Floats, Ints, ratio, round_up, sells_poorly
from solvers.clearance.season import Season


def country_caps(
    sales: Floats, stock: Ints, dc_stock: Ints, may_receive: Flags, options: ClearanceOptions
) -> Ints:
    """Return the most units that each country may get, shape (countries, clusters).

    Each cluster's `dc_stock` is shared by sales among the countries that do not sell it poorly.
    """
    eligible = may_receive & ~sells_poorly(sales, stock, options.poor_seller_gap)
    weight = sales * eligible
    # A cluster that none of them has sold goes by their sales of all clusters, else equally.
    for fallback in (sales.sum(axis=1, keepdims=True), 1.0):
        weight = np.where(weight.any(axis=0), weight, fallback * eligible)
    while True:
        share = dc_stock * ratio(weight, weight.sum(axis=0))
        too_small = (weight > 0) & (share < options.min_cluster_units - 1e-9)
        clusters = np.flatnonzero(too_small.any(axis=0))
        if not clusters.size:
            return round_up((1 + options.cap_slack) * share)
        weight[np.where(too_small, share, np.inf).argmin(axis=0)[clusters], clusters] = 0


def receivable_stock(season: Season) -> pl.DataFrame:
    """Return, by country and cluster_id, the DC `units` that at least one store may receive."""
    centres = season.places.filter(pl.col("kind") == "dc")["place_id"].implode()
    held = season.lines.filter(pl.col("place_id").is_in(centres)).collect(engine="streaming")
    held = held.group_by("cluster_id", "reference_id").agg(units=pl.col("stock").sum())
    shut = season.blocks.filter(pl.col("reference_id").is_null())
    stores = season.places.filter(pl.col("kind") == "store").join(shut, on="place_id", how="anti")
    barred = season.blocks.join(stores, on="place_id").group_by("country", "reference_id").len()
    return (
        stores.group_by("country")
        .len()
        .join(held, how="cross")
        .join(barred, on=["country", "reference_id", "len"], how="anti")
        .group_by("country", "cluster_id")
        .agg(pl.col("units").sum())
    )
