"""The rules of markdowns."""

import polars as pl

from schemas.clearance.settings import ClearanceOptions
from schemas.clearance.tables import COUNTRY_KEY
from schemas.table import Tables
from solvers.clearance.verify.facts import Breaches, Facts, breach


def check_prices(
    tables: Tables, facts: Facts, options: ClearanceOptions, markdowns: pl.DataFrame
) -> Breaches:
    price, regular = pl.col("price"), pl.col("regular_price")
    rows = markdowns.join(facts.prices, on=COUNTRY_KEY).sort(*COUNTRY_KEY, "period")
    ladder = facts.prices.join(tables["price_ladder"], on=["country", "group"])
    allowed = pl.concat(
        [
            ladder.filter(price <= regular * (1 - options.min_discount) + 1e-9).select(
                *COUNTRY_KEY, price
            ),
            ladder.group_by(COUNTRY_KEY).agg(pl.min_horizontal(price, regular).min()),
        ]
    )
    yield from breach(
        rows.join(allowed, on=[*COUNTRY_KEY, "price"], how="anti"),
        "A price is off the ladder or short of the least discount",
        *COUNTRY_KEY,
    )
    yield from breach(
        rows.filter(price > price.shift().over(COUNTRY_KEY)), "A price rises", *COUNTRY_KEY
    )
    if "prices_in_force" in tables:
        in_force = rows.join(tables["prices_in_force"], on=COUNTRY_KEY, suffix="_now")
        yield from breach(
            in_force.filter(price > pl.col("price_now")),
            "A price is above the one in force",
            *COUNTRY_KEY,
        )
    pairs = rows.join(rows, on=["country", "group", "period"], suffix="_other")
    yield from breach(
        pairs.filter(regular > pl.col("regular_price_other"), price < pl.col("price_other")),
        "A cluster is cheaper than one with a lower regular price",
        *COUNTRY_KEY,
    )
