"""Reads the input tables afresh for the recheck, and words the violations that it finds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import polars as pl
import polars.selectors as cs

from schemas.errors import name_some
from schemas.table import Tables

Violations = Iterator[str]

_NAMES = ("location", "dc", "platform", "store", "origin", "destination", "reference", "sku")


@dataclass(frozen=True)
class Inputs:
    """The input data that the recheck needs. Names of places and products are categorical."""

    places: pl.DataFrame
    """Columns: location, kind, country (null for a DC), dc, platform."""
    products: pl.DataFrame
    """Columns: sku, reference, group, cluster."""
    lines: pl.DataFrame
    """Columns: location, sku, stock.

    It has a row for each positive row of stock and open orders.
    """
    cluster_stock: pl.DataFrame
    """Columns: location, group, cluster, stock, and those of `places`."""
    prices: pl.DataFrame
    """Columns: country, group, cluster, regular_price, mean_price, for the clusters with stock."""
    blocks: pl.DataFrame
    """Columns: store, reference. A null reference blocks them all."""

    @property
    def references(self) -> pl.DataFrame:
        """Each reference with its group and cluster."""
        return self.products.drop("sku").unique()

    @property
    def held(self) -> pl.LazyFrame:
        """The lines, joined to the columns of `products`."""
        return self.lines.lazy().join(self.products.lazy(), on="sku")

    def of(self, clusters: pl.DataFrame) -> "Inputs":
        """Return the part that concerns the given clusters."""
        products, stock, prices = (
            rows.join(clusters, on=["group", "cluster"], how="semi")
            for rows in (self.products, self.cluster_stock, self.prices)
        )
        lines = self.lines.filter(pl.col("sku").is_in(products["sku"].implode()))
        return replace(self, products=products, lines=lines, cluster_stock=stock, prices=prices)


def as_categorical(rows: pl.DataFrame) -> pl.DataFrame:
    """Cast names of places and products to categories, which are smaller and quicker to join."""
    return rows.cast({cs.by_name(_NAMES, require_all=False): pl.Categorical})


def units_by(rows: pl.DataFrame, *key: str) -> pl.DataFrame:
    """Sum the `units` column by the columns in `key`."""
    return rows.lazy().group_by(key).agg(pl.sum("units")).collect(engine="streaming")


def read_inputs(tables: Tables, holdings: Sequence[pl.LazyFrame]) -> Inputs:
    """Collect the recheck's inputs. `holdings` are the stock and open-orders tables."""
    places = tables["locations"].with_columns(pl.col("kind").str.to_lowercase())
    centres = places.filter(kind="dc")["location"].to_list()
    local, closed = places.filter(pl.col("kind") != "dc"), places.filter("closed")
    serving = dict(local["country", "dc"].drop_nulls().rows())
    places = places.select(
        "location", "kind", "platform", pl.when(pl.col("kind") != "dc").then("country")
    ).with_columns(
        dc=pl.col("country").replace_strict(
            serving, default=centres[0] if centres else None, return_dtype=pl.String
        )
    )
    places = as_categorical(places)
    products = as_categorical(tables["products"]).select(
        "sku", "group", "cluster", reference=pl.coalesce("reference", "sku")
    )
    lines = (
        pl.concat(
            rows.select("location", "sku", stock=pl.col("units").floor()) for rows in holdings
        )
        .filter(pl.col("stock") > 0, ~pl.col("location").is_in(closed["location"].implode()))
        .cast({"location": pl.Categorical, "sku": pl.Categorical})
        .collect(engine="streaming")
    )
    held = lines.lazy().join(products.lazy(), on="sku")
    stock = held.group_by("location", "group", "cluster").agg(pl.col("stock").sum())
    cluster_stock = stock.collect(engine="streaming").join(places, on="location")
    prices = (
        tables["prices"]
        .select("country", "group", "cluster", "regular_price")
        .join(cluster_stock, on=["group", "cluster"], how="semi")
        .join(local, on="country", how="semi")
        .with_columns(mean_price=pl.col("regular_price").mean().over("group", "cluster"))
    )
    stores = local.filter(kind="store").with_columns(store="location")
    blocks = pl.concat(
        tables["blocks"].join(stores, left_on="location", right_on=name)["store", "reference"]
        for name in ("location", "country")
    )
    shut = closed.filter(kind="store").select(store="location")
    blocks = as_categorical(pl.concat([blocks, shut], how="diagonal"))
    return Inputs(places, products, lines, cluster_stock, prices, blocks)


def violation(rows: pl.DataFrame, rule: str, *key: str) -> Violations:
    """Yield one sentence that states the rule and names the rows that break it, if
    there are any.
    """
    if rows.height:
        names = rows.select(key).unique().sort(key).iter_rows()
        yield f"{rule}: {name_some(' '.join(map(str, name)) for name in names)}."


def compare(name: str, stated: float, found: float, scale: float = 0.0) -> Violations:
    """Yield a sentence if a stated figure differs from the recomputed one beyond rounding."""
    if not abs(stated - found) <= 1e-4 + 1e-7 * max(abs(found), scale):
        yield f"The {name} is stated as {stated:,.4f}, but the decisions give {found:,.4f}."
