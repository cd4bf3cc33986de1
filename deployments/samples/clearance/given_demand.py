"""A fashion chain three weeks before its sale, with scarce DC stock and a table of its demand."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from deployments.samples.clearance.names import CENTRES, COUNTRIES, GROUPS, nth
from deployments.samples.sample import Sample
from schemas.clearance.tables import TABLES
from schemas.table import Tables
from solvers.clearance.arrays import Floats

_SALES_DAYS = 56
_DAYS_TO_SALE = 21


@dataclass(frozen=True)
class ChainSize:
    """The dimensions of a generated chain."""

    countries: int = 8
    dcs: int = 2
    groups: int = 3
    clusters: int = 3
    """The clusters in each group."""
    references: int = 12
    """The references in each cluster."""
    stores: int = 60
    """The stores in all, which must be at least one for each country."""
    prices: int = 5
    """The steps on each price ladder."""
    periods: int = 4


DEMO = ChainSize()
FULL = ChainSize(73, 3, 10, 5, 100, 1200, 3, 4)
"""The size of the case in Fernández (2018): 6 million stock rows."""


def generate(
    day: date, size: ChainSize = DEMO, seed: int = 0, locations: pl.DataFrame | None = None
) -> Sample:
    """Return the sample.

    Pass an earlier sample's `locations` to get more products for that chain.
    """
    rng = np.random.default_rng(seed)
    locations, products = _locations(rng, size) if locations is None else locations, _products(size)
    stores = locations.filter(kind="store")
    country = stores["country"].rle_id().to_numpy()
    cluster = np.arange(products.height) // size.references

    # A store's season is its size, times the article's appeal, times its country's taste.
    taste = rng.lognormal(0, 0.25, (size.countries, size.groups * size.clusters))
    rate = np.outer(rng.lognormal(0.2, 0.4, stores.height), rng.lognormal(0, 0.4, len(cluster)))
    rate *= taste[country][:, cluster]
    by_country = np.add.reduceat(rate, np.searchsorted(country, np.arange(size.countries)))
    season = by_country.reshape(*taste.shape, size.references).sum(axis=2)
    held = {
        "dc": rng.poisson(0.3 * rate.sum(axis=0) * rng.dirichlet([2] * size.dcs, len(cluster)).T),
        "warehouse": rng.poisson(0.05 * by_country[: locations.filter(kind="warehouse").height]),
        "store": rng.poisson(0.3 * rate**0.7 * rng.lognormal(0, 0.3, (stores.height, 1))),
    }
    stock = _rows(locations, products, np.concatenate(list(held.values())), keep_zeros=True)
    sales = _rows(stores, products, rng.poisson(rate), keep_zeros=False)
    days = np.datetime64(day) - rng.integers(1, _SALES_DAYS + 1, sales.height)
    tables = {
        "locations": locations,
        "products": products,
        "stock": stock.select(pl.lit(day).alias("date"), pl.all()),
        "sales": sales.select(pl.Series("date", days), pl.all()),
        "blocks": pl.DataFrame(
            {
                "location": [stores["country"][-1], stores["location"][0]],
                "reference": [products["sku"][0], products["sku"][-1]],
            }
        ),
        **_prices_and_demand(rng, size, season),
    }
    about = f"a fashion chain with {size.stores:,} stores in {size.countries} countries"
    start = day + timedelta(_DAYS_TO_SALE)
    return Sample(about, f"[clearance]\nstart = {start}\nperiods = {size.periods}\n", tables)


def reference_tables(rng: np.random.Generator, size: ChainSize) -> dict[str, pl.DataFrame]:
    """Return only the tables locations, products, prices and groups."""
    tables = _prices_and_demand(rng, size, np.zeros((size.countries, size.groups * size.clusters)))
    names = {"locations": _locations(rng, size), "products": _products(size)}
    return names | {name: tables[name] for name in ("prices", "groups")}


def with_all_columns(tables: Tables) -> dict[str, pl.DataFrame]:
    """Add missing tables and columns as nulls, so that solvers can run without a workspace."""
    return {
        table.name: pl.concat(
            [pl.DataFrame(schema=table.dtypes), tables.get(table.name, pl.DataFrame())],
            how="diagonal_relaxed",
        )
        for table in TABLES
    }


def _locations(rng: np.random.Generator, size: ChainSize) -> pl.DataFrame:
    """Generate the network.

    The first countries are the largest, with warehouses and more platforms.
    """
    weight = 1 / np.arange(1, size.countries + 1)
    counts = 1 + rng.multinomial(size.stores - size.countries, weight / weight.sum())
    centres = [f"DC {nth(CENTRES, at)}" for at in range(size.dcs)]
    served = [(nth(COUNTRIES, at), centres[at % size.dcs]) for at in range(size.countries)]
    rows: list[tuple[str | None, ...]] = [(name, "dc", None, None, None) for name in centres]
    for country, dc in served[: 1 + size.countries // 4]:
        rows.append((f"{country} warehouse", "warehouse", country, dc, None))
    for (country, dc), stores in zip(served, counts, strict=True):
        for at in range(stores):
            platform = f"{country} platform {1 + at % (1 + stores // 20)}"
            rows.append((f"{country}-{at + 1:03}", "store", country, dc, platform))
    columns = dict.fromkeys(("location", "kind", "country", "dc", "platform"), pl.String)
    return pl.DataFrame(rows, schema=columns, orient="row")


def _list_price(group: int, cluster: int) -> float:
    return 19.95 + 10 * (group % 3) + 6 * cluster


def _cluster_name(group: int, cluster: int) -> tuple[str, str]:
    return nth(GROUPS, group), f"EUR {_list_price(group, cluster):.2f}"


def _products(size: ChainSize) -> pl.DataFrame:
    rows = [
        (f"{1000 + 100 * group + cluster}/{at + 1:03}", *_cluster_name(group, cluster))
        for group, cluster, at in np.ndindex(size.groups, size.clusters, size.references)
    ]
    return pl.DataFrame(rows, schema=["sku", "group", "cluster"], orient="row")


def _rows(
    places: pl.DataFrame, products: pl.DataFrame, units: np.ndarray, keep_zeros: bool
) -> pl.DataFrame:
    place, sku = np.nonzero(keep_zeros | (units > 0))
    return pl.select(
        location=places["location"].gather(place),
        sku=products["sku"].gather(sku),
        units=units[place, sku],
    )


def _prices_and_demand(
    rng: np.random.Generator, size: ChainSize, season: Floats
) -> dict[str, pl.DataFrame]:
    """Generate prices, ladders, salvage prices and demand of constant elasticity."""
    prices, ladders, demand = [], [], []
    level = rng.uniform(1, 1.4, size.countries).tolist()
    for country, group in np.ndindex(size.countries, size.groups):
        name, elasticity = nth(COUNTRIES, country), rng.uniform(-2.6, -1.4)
        top = 0.8 * _list_price(group, 0) * level[country]
        ladder = np.unique(np.round(top * np.linspace(1, 0.5, size.prices)) - 0.01).round(2)
        ladders += [(name, nth(GROUPS, group), price) for price in ladder]
        for cluster in range(size.clusters):
            key = name, *_cluster_name(group, cluster)
            regular = round(round(_list_price(group, cluster) * level[country]) - 0.05, 2)
            sold = season[country, group * size.clusters + cluster] * rng.lognormal(0, 0.2)
            wanted = 0.07 * sold * (ladder / top) ** elasticity * (1 + 0.15 * cluster)
            prices.append((*key, regular))
            demand.append((*key, "regular", regular, round(0.18 * float(sold), 1)))
            demand += [(*key, "clearance", *at) for at in zip(ladder, wanted.round(1), strict=True)]
    salvage = [(nth(GROUPS, at), round(0.12 * _list_price(at, 0), 2)) for at in range(size.groups)]
    tables: dict[str, tuple[Sequence[object], str]] = {
        "prices": (prices, "country group cluster regular_price"),
        "price_ladder": (ladders, "country group price"),
        "groups": (salvage, "group salvage_price"),
        "clearance_demand": (demand, "country group cluster season price units"),
    }
    return {
        name: pl.DataFrame(rows, schema=columns.split(), orient="row")
        for name, (rows, columns) in tables.items()
    }
