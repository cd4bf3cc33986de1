"""Input checks on the supplier's prices and the members' demand, which run before any search."""

from collections.abc import Iterator

import polars as pl

from schemas.alliances.settings import AllianceOptions
from schemas.errors import Findings, Problem, did_you_mean, name_some
from schemas.table import Tables
from solvers.alliances.planning.lines import IS_BOUGHT
from solvers.findings import MOST_ROWS, missing_from, refuse, respellings


def check_alliances(tables: Tables, options: AllianceOptions) -> Findings:
    """Return the problems that stop the run, and the warnings."""
    prices, lines = tables["supplier_prices"], tables["member_demand"]
    return Findings(
        [*_floors_above_list(prices), *_unpriced(lines, prices), *_no_demand(lines)],
        [*respellings(lines, "member"), *_idle(lines), *_unused_floors(prices, options)],
    )


def _floors_above_list(prices: pl.DataFrame) -> Iterator[Problem]:
    return refuse(
        prices.filter(pl.col("min_price") > pl.col("price")),
        "min_price",
        "The min_price of {sku}, {min_price:g}, is above its price, {price:g}.",
        "Lower it; for no discount, make the two equal.",
    )


def _unpriced(lines: pl.DataFrame, prices: pl.DataFrame) -> Iterator[Problem]:
    rows, add = missing_from(lines.filter(IS_BOUGHT), prices, "sku"), "Add it to supplier_prices."
    fixes = {sku: did_you_mean(sku, prices["sku"]) or add for sku in rows["sku"].head(MOST_ROWS)}
    rows = rows.with_columns(fix=pl.col("sku").replace(fixes))
    return refuse(rows, "sku", "{sku} has no price.", "{fix}")


def _no_demand(lines: pl.DataFrame) -> Iterator[Problem]:
    if lines.filter(IS_BOUGHT).is_empty():
        fix = "Give at least one line an annual_demand above 0."
        yield Problem("No line has any demand.", fix, lines["file"][0], column="annual_demand")


def _idle(lines: pl.DataFrame) -> Iterator[str]:
    if 0 < (idle := lines.filter(~IS_BOUGHT)).height < lines.height:
        names = name_some(f"{sku} of {member}" for member, sku in idle["member", "sku"].rows())
        yield f"Lines without demand join no alliance: {names}."


def _unused_floors(prices: pl.DataFrame, options: AllianceOptions) -> Iterator[str]:
    has_floor = (prices["min_price"] < prices["price"]).any()
    if has_floor and "discount_per_unit" not in options.model_fields_set:
        yield (
            "supplier_prices has minimum prices below the list, but alliances.discount_per_unit "
            "is not set, so no lot is discounted."
        )
