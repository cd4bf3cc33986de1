"""The season's stock and sales by location and reference, from which both models start."""

from dataclasses import dataclass

import polars as pl

from schemas.clearance.tables import CLUSTER_KEY
from schemas.table import Tables


@dataclass(frozen=True)
class Season:
    """Only references that still have stock somewhere belong to the season.

    Columns that end in `_id` are numbers, which keep millions of lines small.
    """

    places: pl.DataFrame
    """place_id, location, kind, country, dc, platform, like, closed, total_sales. A DC has no
    country."""
    clusters: pl.DataFrame
    """cluster_id (the row's number), group, cluster."""
    references: pl.DataFrame
    """reference_id, reference, cluster_id."""
    lines: pl.DataFrame
    """cluster_id, reference_id, place_id, stock (whole, with open orders), sales (0 or more)."""
    blocks: pl.DataFrame
    """reference_id (null: all) and place_id of the stores that must receive nothing."""


def read_season(tables: Tables) -> Season:
    """The tables must have passed their cross-checks."""
    places = _places(tables["locations"], tables["sales"])
    products = tables["products"].with_columns(pl.col("reference").fill_null(pl.col("sku")))
    products = products.with_columns(reference_id=pl.col("reference").rank("dense"))
    lines = _lines(tables, places, products)
    references = products.select("reference_id", "reference", *CLUSTER_KEY).unique()
    references = references.join(lines.filter(pl.col("stock") > 0), on="reference_id", how="semi")
    clusters = references.select(CLUSTER_KEY).unique().sort(CLUSTER_KEY)
    clusters = clusters.with_row_index("cluster_id")
    references = references.join(clusters, on=CLUSTER_KEY).drop(CLUSTER_KEY).sort("reference_id")
    lines = lines.join(references.drop("reference"), on="reference_id", maintain_order="left")
    return Season(
        places, clusters, references, lines, _blocks(tables["blocks"], places, references)
    )


def _places(locations: pl.DataFrame, sales: pl.DataFrame) -> pl.DataFrame:
    places = locations.with_columns(pl.col("kind").str.to_lowercase())
    # A country that names no DC has passed the checks only if there is at most one.
    only_dc = places.filter(pl.col("kind") == "dc")["location"].first()
    is_local = pl.col("kind") != "dc"
    places = places.with_columns(pl.when(is_local).then(pl.col("country", "dc")))
    served_by = pl.col("dc").drop_nulls().first().over("country")
    sold = sales.lazy().group_by("location").agg(total_sales=pl.col("units").sum())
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
        .with_columns(_net(pl.col("total_sales").fill_null(0)))
        .sort("location")
        .with_row_index("place_id")
    )


def _net(sales: pl.Expr) -> pl.Expr:
    """Returns may outweigh sales. Rounding hides the order in which threads added them up."""
    return sales.round(6).clip(lower_bound=0)


def _lines(tables: Tables, places: pl.DataFrame, products: pl.DataFrame) -> pl.DataFrame:
    """A closed location has no stock, but its sales still tell what its country buys."""

    def numbered(name: str, at: pl.DataFrame, stock: pl.Expr, sales: pl.Expr) -> pl.LazyFrame:
        return (
            tables[name]
            .lazy()
            .filter(pl.col("units") != 0)
            .join(at.lazy().select("location", "place_id"), on="location")
            .join(products.lazy().select("sku", "reference_id"), on="sku")
            .select("reference_id", "place_id", stock=stock.cast(pl.Int64), sales=sales)
        )

    units, none = pl.col("units"), pl.lit(0.0)
    still_open = places.filter(~pl.col("closed"))
    parts = [numbered(name, still_open, units.floor(), none) for name in ("stock", "open_orders")]
    return (
        pl.concat([*parts, numbered("sales", places, none, units)])
        .group_by("reference_id", "place_id")
        .agg(pl.col("stock").sum(), _net(pl.col("sales").sum()))
        .collect(engine="streaming")
    )


def _blocks(blocks: pl.DataFrame, places: pl.DataFrame, references: pl.DataFrame) -> pl.DataFrame:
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
