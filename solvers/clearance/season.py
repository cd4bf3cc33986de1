"""The season's stock and sales by location and reference, from which both models start."""

from dataclasses import dataclass, replace

import polars as pl

from schemas.clearance.tables import CLUSTER_KEY
from solvers.clearance.frames import Sources, exact_sum


@dataclass(frozen=True)
class Season:
    """The references that still have stock somewhere, with their stock and sales by place.

    Columns that end in `_id` are numbers, which keep millions of lines small.
    """

    places: pl.DataFrame
    """Columns: place_id, location, kind, country (null for a DC), dc, platform, like, closed,
    total_sales.
    """
    clusters: pl.DataFrame
    """Columns: cluster_id (the row's number), group, cluster."""
    references: pl.DataFrame
    """Columns: reference_id, reference, cluster_id."""
    lines: pl.LazyFrame
    """Columns: cluster_id, reference_id, place_id, stock (whole, with open orders), sales (0 or
    more). The frame is lazy because it is too long to hold, so each use reads only its own part.
    """
    blocks: pl.DataFrame
    """The place_id of stores that must not receive a reference_id. A null reference means all."""

    def totals(self, *key: str) -> pl.DataFrame:
        """Sum the lines' stock and sales by the columns in `key`."""
        sums = self.lines.group_by(key).agg(pl.sum("stock"), exact_sum(pl.col("sales")))
        return sums.collect(engine="streaming")


def read_season(tables: Sources) -> Season:
    """Build the season in memory, from tables that have passed the input checks."""
    season = outline_season(tables)
    return replace(season, lines=sum_lines(season.lines).collect(engine="streaming").lazy())


def outline_season(tables: Sources) -> Season:
    """Build the season without reading its lines, which must still go through `sum_lines`."""
    places = _places(tables["locations"].lazy().collect(), tables["sales"].lazy())
    products = tables["products"].lazy().with_columns(reference=pl.coalesce("reference", "sku"))
    skus = products.with_columns(reference_id=pl.col("reference").rank("dense")).collect()
    held = _held(tables, places)
    stocked = held.select("sku").unique().collect(engine="streaming")
    references = skus.join(stocked, on="sku", how="semi")
    references = references.select("reference_id", "reference", *CLUSTER_KEY).unique()
    clusters = references.select(CLUSTER_KEY).unique().sort(CLUSTER_KEY)
    clusters = clusters.with_row_index("cluster_id")
    references = references.join(clusters, on=CLUSTER_KEY).drop(CLUSTER_KEY).sort("reference_id")
    skus = skus.join(references, on="reference_id").select("sku", "cluster_id", "reference_id")
    lines = pl.concat([held, _sold(tables, places)]).join(skus.lazy(), on="sku").drop("sku")
    blocks = _blocks(tables["blocks"].lazy().collect(), places, references)
    return Season(places, clusters, references, lines, blocks)


def sum_lines(rows: pl.LazyFrame) -> pl.LazyFrame:
    """Sum stock and sales to one row per reference and place. Negative net sales become 0."""
    return rows.group_by("cluster_id", "reference_id", "place_id").agg(
        pl.sum("stock"), exact_sum(pl.col("sales")).clip(lower_bound=0)
    )


def _places(locations: pl.DataFrame, sales: pl.LazyFrame) -> pl.DataFrame:
    places = locations.with_columns(pl.col("kind").str.to_lowercase())
    # A country that names no DC has passed the checks only if there is at most one.
    only_dc = places.filter(pl.col("kind") == "dc")["location"].first()
    is_local = pl.col("kind") != "dc"
    places = places.with_columns(pl.when(is_local).then(pl.col("country", "dc")))
    served_by = pl.col("dc").drop_nulls().first().over("country")
    sold = sales.group_by("location").agg(total_sales=exact_sum(pl.col("units")))
    return (
        places.select(
            "location",
            "kind",
            "country",
            pl.when(is_local).then(served_by.fill_null(pl.lit(only_dc, pl.String))).alias("dc"),
            pl.when(pl.col("kind") == "store").then(pl.col("platform", "like")),
            pl.col("closed").fill_null(False),
        )
        .join(sold.collect(engine="streaming"), on="location", how="left")
        .with_columns(pl.col("total_sales").fill_null(0).clip(lower_bound=0))
        .sort("location")
        .with_row_index("place_id")
    )


def _held(tables: Sources, places: pl.DataFrame) -> pl.LazyFrame:
    """Return the whole units in stock or on order at open locations, as rows of `Season.lines`."""
    rows = pl.concat(
        tables[name].lazy().select("location", "sku", "units") for name in ("stock", "open_orders")
    )
    still_open = places.lazy().filter(~pl.col("closed")).select("location", "place_id")
    return (
        rows.filter(pl.col("units") >= 1)
        .join(still_open, on="location")
        .select("sku", "place_id", stock=pl.col("units").floor().cast(pl.Int64), sales=0.0)
    )


def _sold(tables: Sources, places: pl.DataFrame) -> pl.LazyFrame:
    """Return the sales as rows of `Season.lines`. Those of closed stores still count."""
    return (
        tables["sales"]
        .lazy()
        .filter(pl.col("units") != 0)
        .join(places.lazy().select("location", "place_id"), on="location")
        .select("sku", "place_id", stock=pl.lit(0, pl.Int64), sales="units")
    )


def _blocks(blocks: pl.DataFrame, places: pl.DataFrame, references: pl.DataFrame) -> pl.DataFrame:
    """Expand blocks on countries into blocks on their stores, and block closed stores entirely."""
    stores = places.filter(pl.col("kind") == "store")
    named = pl.concat(stores.select("place_id", location=name) for name in ("location", "country"))
    closed = stores.filter("closed").select("place_id")
    return (
        pl.concat([blocks.join(named, on="location"), closed], how="diagonal")
        .join(references, on="reference", how="left")
        .filter(pl.col("reference").is_null() | pl.col("reference_id").is_not_null())
        .select("reference_id", "place_id")
        .unique()
    )
