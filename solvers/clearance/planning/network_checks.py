"""Checks the chain's network: its locations, and the blocks on them."""

import polars as pl

from solvers.findings import Remarks, first_of_each, refuse, warn

_KIND = pl.col("kind")


def _is_among(column: str, names: pl.Series) -> pl.Expr:
    return pl.col(column).is_in(names.drop_nulls().implode())


def check_countries(locations: pl.DataFrame) -> Remarks:
    """Check that each store and warehouse is in a country that exactly one open DC serves."""
    centres = locations.filter(_KIND == "dc")["location"]
    local = locations.filter(_KIND != "dc")
    if not (locations["kind"] == "store").any():
        yield from refuse(locations.head(1), "kind", "No location is a store.", "Add the stores.")
    yield from refuse(
        local.filter(pl.col("country").is_null()),
        "country",
        "The {kind} {location} has no country.",
        "Give the country that it is in.",
    )
    yield from refuse(
        first_of_each(local.filter(~_is_among("dc", centres)), "dc"),
        "dc",
        "{dc} is not a distribution centre.",
        "Name a location whose kind is dc, or add it.",
    )
    local = local.drop_nulls("country").with_columns(
        served_by=pl.col("dc").drop_nulls().first().over("country")
    )
    yield from refuse(
        first_of_each(local.filter(pl.col("dc") != pl.col("served_by")), "country", "dc"),
        "dc",
        "The country {country} is served by both {served_by} and {dc}.",
        "Give all its locations the same distribution centre.",
    )
    closed = locations.filter("closed")["location"]
    yield from refuse(
        first_of_each(local.filter(_is_among("dc", closed), ~_is_among("location", closed)), "dc"),
        "dc",
        "The distribution centre {dc} is closed.",
        "Name the one that now serves {country}.",
    )
    if len(centres) > 1:
        yield from refuse(
            first_of_each(local.filter(pl.col("served_by").is_null()), "country"),
            "dc",
            "No distribution centre serves the country {country}.",
            "Name the one that does.",
        )


def check_stores(locations: pl.DataFrame, store_transfers: bool) -> Remarks:
    """Check the stores' `like` and `platform` columns."""
    stores = locations.filter(_KIND == "store")
    yield from refuse(
        stores.filter(~_is_among("like", stores["location"])),
        "like",
        "{location} is said to be like {like}, which is not a store.",
        "Name a store of this table, or leave the cell blank.",
    )
    yield from refuse(
        first_of_each(stores.filter(_is_among("platform", locations["location"])), "platform"),
        "platform",
        "The platform {platform} has the name of a location, so their shipments would be mixed up.",
        "Give the platform a name of its own, such as {platform}-platform.",
    )
    if store_transfers:
        alone = stores.filter(pl.col("platform").is_null(), pl.len().over("country") > 1)
        yield from warn(
            alone.select("location"), "These stores have no platform, so they swap no stock"
        )


def check_blocks(blocks: pl.DataFrame, locations: pl.DataFrame, products: pl.DataFrame) -> Remarks:
    """Check that each block names a store or a country, and a whole reference."""
    stores = locations.filter(_KIND == "store")["location"]
    is_store, is_country = (
        _is_among("location", stores),
        _is_among("location", locations["country"]),
    )
    yield from refuse(
        blocks.filter(~is_store & ~is_country),
        "location",
        "{location} is neither a store nor a country.",
        "Spell it as the locations table does, or remove the row.",
    )
    yield from refuse(
        blocks.filter(is_store & is_country),
        "location",
        "{location} is both a store and a country.",
        "Rename one of them.",
    )
    unknown = blocks.filter(~_is_among("reference", products["reference"]))
    yield from refuse(
        unknown.filter(_is_among("reference", products["sku"])),
        "reference",
        "{reference} is one size of a reference, and blocks are for whole references.",
        "Name its reference.",
    )
    yield from warn(
        unknown.filter(~_is_among("reference", products["sku"])).select("reference"),
        "These blocked references are not in the products table, so their blocks do nothing",
    )
