"""The alliances plan's checks across tables."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from schemas.alliances.settings import AllianceSettings
from schemas.errors import Findings, Problem, did_you_mean, name_some
from schemas.table import Tables
from tasks.validate.rows import row_problems


def cross_check(tables: Tables, settings: AllianceSettings, day: date) -> Findings:
    prices, lines = tables["supplier_prices"], tables["member_demand"]
    bought, idle = lines.filter(pl.col("annual_demand") > 0), lines.filter(annual_demand=0)
    findings = Findings(warnings=[*_respelled_members(lines)])
    findings.problems += row_problems(
        prices.filter(pl.col("min_price") > pl.col("price")),
        "min_price",
        lambda row: (
            f"The min_price of {row['sku']}, {row['min_price']:g}, is above its price, "
            f"{row['price']:g}.",
            "Lower it; for no discount, make the two equal.",
        ),
    )
    findings.problems += row_problems(
        bought.join(prices, on="sku", how="anti", maintain_order="left"),
        "sku",
        lambda row: (
            f"{row['sku']} has no price.",
            did_you_mean(row["sku"], prices["sku"]) or "Add it to supplier_prices.",
        ),
    )
    if bought.is_empty():
        fix = "Give at least one line an annual_demand above 0."
        problem = Problem("No line has any demand.", fix, lines["file"][0], column="annual_demand")
        findings.problems.append(problem)
    elif not idle.is_empty():
        names = name_some(f"{sku} of {member}" for member, sku in idle["member", "sku"].rows())
        findings.warnings.append(f"Lines without demand join no alliance: {names}.")
    has_floor = (prices["min_price"] < prices["price"]).any()
    if has_floor and "discount_per_unit" not in settings.alliances.model_fields_set:
        findings.warnings.append(
            "supplier_prices has minimum prices below the list, but alliances.discount_per_unit "
            "is not set, so no lot is discounted."
        )
    return findings


def _respelled_members(lines: pl.DataFrame) -> Iterator[str]:
    """A member split in two would seem to save by buying with itself."""
    member = pl.col("member")
    plain = member.str.to_lowercase().str.replace_all(r"\s", "")
    spellings = lines.group_by(plain=plain).agg(member.unique().sort()).sort("plain")
    for alike in spellings["member"].to_list():
        if len(alike) > 1:
            names = " and ".join(map(repr, alike))
            yield f"{names} count as different members; spell them alike if they are one."
