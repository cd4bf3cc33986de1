"""The recheck of the markdowns against the price rules."""

import polars as pl

from schemas.clearance.settings import ClearanceOptions
from schemas.clearance.tables import COUNTRY_KEY
from schemas.table import Tables
from solvers.clearance.verify.inputs import Inputs, Violations, violation


def check_prices(
    tables: Tables, inputs: Inputs, options: ClearanceOptions, markdowns: pl.DataFrame
) -> Violations:
    """Check that prices are on the ladder, never rise, and keep a group's clusters in order."""
    price, regular = pl.col("price"), pl.col("regular_price")
    rows = markdowns.join(inputs.prices, on=COUNTRY_KEY).sort(*COUNTRY_KEY, "period")
    ladder = inputs.prices.join(tables["price_ladder"], on=["country", "group"])
    allowed = pl.concat(
        [
            ladder.filter(price <= regular * (1 - options.min_discount) + 1e-9).select(
                *COUNTRY_KEY, price
            ),
            ladder.group_by(COUNTRY_KEY).agg(pl.min_horizontal(price, regular).min()),
        ]
    )
    yield from violation(
        rows.join(allowed, on=[*COUNTRY_KEY, "price"], how="anti"),
        "A price is off the ladder or short of the least discount",
        *COUNTRY_KEY,
    )
    yield from violation(
        rows.filter(price > price.shift().over(COUNTRY_KEY)), "A price rises", *COUNTRY_KEY
    )
    if "prices_in_force" in tables:
        in_force = rows.join(tables["prices_in_force"], on=COUNTRY_KEY, suffix="_now")
        yield from violation(
            in_force.filter(price > pl.col("price_now")),
            "A price is above the one in force",
            *COUNTRY_KEY,
        )
    pairs = rows.join(rows, on=["country", "group", "period"], suffix="_other")
    yield from violation(
        pairs.filter(regular > pl.col("regular_price_other"), price < pl.col("price_other")),
        "A cluster is cheaper than one with a lower regular price",
        *COUNTRY_KEY,
    )
