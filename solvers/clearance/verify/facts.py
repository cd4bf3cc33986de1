"""What the checks know of the chain, read afresh from the input tables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import polars as pl
import polars.selectors as cs

from schemas.errors import name_some
from schemas.table import Tables

Breaches = Iterator[str]

_NAMES = ("location", "dc", "platform", "store", "origin", "destination", "reference", "sku")


@dataclass(frozen=True)
class Facts:
    """Places and articles are `coded`."""

    places: pl.DataFrame
    """location, kind, country (null for a DC), dc, platform."""
    products: pl.DataFrame
    """sku, reference, group, cluster."""
    lines: pl.DataFrame
    """location, sku, stock: one for each row of stock and open orders that has any."""
    cluster_stock: pl.DataFrame
    """location, group, cluster, stock, with the columns of `places`."""
    prices: pl.DataFrame
    """country, group, cluster, regular_price and mean_price, of the clusters that have stock."""
    blocks: pl.DataFrame
    """store, reference (null: all)."""

    @property
    def references(self) -> pl.DataFrame:
        return self.products.drop("sku").unique()

    @property
    def held(self) -> pl.LazyFrame:
        """The lines, with the columns of `products`."""
        return self.lines.lazy().join(self.products.lazy(), on="sku")

    def of(self, clusters: pl.DataFrame) -> "Facts":
        """What concerns those clusters alone."""
        products, stock, prices = (
            rows.join(clusters, on=["group", "cluster"], how="semi")
            for rows in (self.products, self.cluster_stock, self.prices)
        )
        lines = self.lines.filter(pl.col("sku").is_in(products["sku"].implode()))
        return replace(self, products=products, lines=lines, cluster_stock=stock, prices=prices)


def coded(rows: pl.DataFrame) -> pl.DataFrame:
    """With places and articles as categories, which are smaller and quicker to match than text."""
    return rows.cast({cs.by_name(_NAMES, require_all=False): pl.Categorical})


def units_by(rows: pl.DataFrame, *key: str) -> pl.DataFrame:
    return rows.lazy().group_by(key).agg(pl.sum("units")).collect(engine="streaming")


def gather_facts(tables: Tables, holdings: Sequence[pl.LazyFrame]) -> Facts:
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
    places = coded(places)
    products = coded(tables["products"]).select(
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
    blocks = coded(pl.concat([blocks, shut], how="diagonal"))
    return Facts(places, products, lines, cluster_stock, prices, blocks)


def breach(rows: pl.DataFrame, rule: str, *key: str) -> Breaches:
    """Name the rows that break a rule, if there are any."""
    if rows.height:
        names = rows.select(key).unique().sort(key).iter_rows()
        yield f"{rule}: {name_some(' '.join(map(str, name)) for name in names)}."


def compare(name: str, stated: float, found: float, scale: float = 0.0) -> Breaches:
    if not abs(stated - found) <= 1e-4 + 1e-7 * max(abs(found), scale):
        yield f"The {name} is stated as {stated:,.4f}, but the decisions give {found:,.4f}."
