"""The stock that is expected to expire unsold."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from schemas.errors import count, name_some
from solvers.purchase.inputs.list_columns import dated_rows
from solvers.purchase.inputs.outlook import Outlook

_LOOKED_AHEAD_DAYS = 365


def expected_waste(outlook: Outlook) -> dict[str, pl.Series]:
    """Return by line the units of `waste`, their `waste_cost`, and the day on which it begins.

    A lot that outlasts the forecast is judged by the forecast's mean.
    """
    known, length = outlook.availability, outlook.periods.length
    waste, periods = known.expired.sum(axis=1), outlook.shape[1]
    first = np.where(waste > 0, (known.expired > 0).argmax(axis=1) * length, np.inf)
    lots = dated_rows(outlook.lines["lots"]).with_columns(pl.col("units").cum_sum().over("line"))
    lots = lots.filter(pl.col("day").is_between(periods * length, _LOOKED_AHEAD_DAYS))
    line, day, units = (column.to_numpy() for column in lots)
    held = np.minimum(units, known.on_hand[line])
    unsold = held - outlook.forecast.mean(axis=1)[line] * (day + 1) / length
    np.maximum.at(waste, line, unsold)
    np.minimum.at(first, line[unsold > 0], day[unsold > 0])
    days = pl.Series(first).replace(np.inf, None).cast(pl.Int64)
    expires = pl.select(pl.lit(outlook.periods.start) + pl.duration(days=pl.lit(days))).to_series()
    cost = (outlook.lines["unit_cost"] * waste).round(2)
    return {"waste": pl.Series(waste.round(6)), "waste_cost": cost, "expires": expires}


def waste_warnings(lines: pl.DataFrame) -> Iterator[str]:
    wasted = lines.filter(pl.col("waste") >= 0.5)
    wasted = wasted.sort(
        "waste_cost", "waste", descending=True, nulls_last=True, maintain_order=True
    )
    described = [
        f"{row['sku']} at {row['location']} "
        f"({count(round(row['waste']), 'unit')} from {row['expires']})"
        for row in wasted.select("sku", "location", "waste", "expires").to_dicts()
    ]
    if described:
        cost = lines["waste_cost"].sum()
        worth = f" worth {cost:,.2f}" if cost else ""
        yield f"Stock{worth} is expected to expire unsold: {name_some(described, 10)}."
