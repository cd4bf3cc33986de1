"""The season's stock and sales by location and reference, from which both models start."""

from dataclasses import dataclass, replace

import polars as pl

from schemas.clearance.tables import CLUSTER_KEY
from solvers.clearance.frames import Sources, exact_sum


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
    lines: pl.LazyFrame
    """cluster_id, reference_id, place_id, stock (whole, with open orders), sales (0 or more).
    They are too many to hold, so each use reads its own part."""
    blocks: pl.DataFrame
    """reference_id (null: all) and place_id of the stores that must receive nothing."""

    def totals(self, *key: str) -> pl.DataFrame:
        """The stock and sales of the lines, by those columns."""
        sums = self.lines.group_by(key).agg(pl.sum("stock"), exact_sum(pl.col("sales")))
        return sums.collect(engine="streaming")


def read_season(tables: Sources) -> Season:
    """In memory. The tables must have passed their cross-checks."""
    season = outline_season(tables)
    return replace(season, lines=add_up_lines(season.lines).collect(engine="streaming").lazy())


def outline_season(tables: Sources) -> Season:
    """Its lines are still the tables' rows, unread, and await `add_up_lines`."""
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


def add_up_lines(rows: pl.LazyFrame) -> pl.LazyFrame:
    """One line for each reference and place. Returns may outweigh sales."""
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
    """A closed location has no stock, but its sales still tell what its country buys."""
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
    return (
        tables["sales"]
        .lazy()
        .filter(pl.col("units") != 0)
        .join(places.lazy().select("location", "place_id"), on="location")
        .select("sku", "place_id", stock=pl.lit(0, pl.Int64), sales="units")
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
