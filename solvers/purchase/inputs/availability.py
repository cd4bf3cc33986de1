"""What expires unsold, and when customers' orders can be met. Neither depends on today's order.

The oldest lot sells first, so a new order cannot save an older lot or make it expire. The solver
therefore plans with the stock that will sell, and the rest is added back when the plan is shown.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from solvers.purchase.inputs.list_columns import DATED, by_period, dated_rows
from solvers.purchase.inventory import Expiry
from solvers.purchase.problem import Floats, Integers


@dataclass(frozen=True)
class Availability:
    """Matrices are in units, by line and period of the forecast."""

    on_hand: Floats
    """By line: what can be sold this morning."""
    opening_lots: Expiry
    """When that stock expires."""
    expiring: Floats
    """The units on hand or on order whose last day falls in each period."""
    stock: Floats
    receipts: Floats
    """The stock on hand and the receipts, less what will expire unsold."""
    demand: Floats
    booked: Floats
    """All demand, and the customers' orders in it. One that finds no stock waits until it does."""
    expired: Floats
    doomed: Floats
    """What expires unsold in each period, and what is still on hand at its end and will."""
    stranded: Floats
    """By line: the part of `on_hand` that would expire on its way to any store."""


def availability(
    lines: pl.DataFrame,
    on_hand: Floats,
    demand: Floats,
    receipts: Floats,
    first_arrival: Integers,
    period_days: int,
    transit_days: Integers | None = None,
) -> Availability:
    """`demand` includes the customers' orders from today on, but not those that are overdue.

    A line's dated lots must leave `transit_days` before their last day.
    """
    shape, orders = demand.shape, dated_rows(lines["booked"])
    if not any(lines[name].count() for name in ("booked", "lots", "shelf_life_days")):
        none = np.zeros(shape)
        return Availability(
            on_hand,
            Expiry(none, none),
            none,
            on_hand,
            receipts,
            demand,
            none,
            none,
            none,
            none[:, 0],
        )
    life = lines["shelf_life_days"].ceil().cast(pl.Int64)
    dated = dated_rows(lines["lots"])
    if transit_days is not None:
        dated = dated.with_columns(pl.col("day") - pl.Series(transit_days).gather(dated["line"]))
    opening = _opening_lots(dated, on_hand, life)
    late = opening.filter(pl.col("day") < 0)
    stranded = np.bincount(late["line"], late["units"], shape[0]).astype(np.float64)
    opening_lots, arriving = _expiry(opening, shape, period_days), _arriving_lots(receipts, life)
    last_day = pl.col("day") * period_days + pl.col("life") - 1
    arriving = arriving.with_columns(period="day", day=last_day)
    lots = _expiry(pl.concat([opening, arriving.select(*DATED)]), shape, period_days)
    booked, expired, doomed = by_period(orders, shape, period_days), *np.zeros((2, *shape))
    rows = np.union1d(orders["line"].to_numpy(), np.flatnonzero(lots.units.any(axis=1)))

    overdue = orders.filter(pl.col("day") < 0)
    owed = np.bincount(overdue["line"], overdue["units"], shape[0]).astype(np.float64)[rows]
    demand, stock, lasting = demand.copy(), on_hand[rows], on_hand[rows]
    for period in range(shape[1] if len(rows) else 0):
        stock = stock + receipts[rows, period]
        lasting = lasting + receipts[rows, period] - lots.units[rows, period]
        owed = owed + booked[rows, period]
        served = np.where(period >= first_arrival[rows], owed, np.minimum(owed, stock))
        asked = (demand[rows, period] - booked[rows, period]).clip(0) + served
        unsold = (stock - lasting - lots.share[rows, period] * asked).clip(0)
        unsold = np.minimum(unsold, lots.units[rows, period]).round(9)
        owed, stock = owed - served, (stock - unsold - asked).clip(0)
        demand[rows, period], booked[rows, period], expired[rows, period] = asked, served, unsold

    # Of two lots with one date, the one that came last is the one left over.
    arriving = arriving.filter(pl.col("day") < shape[1] * period_days)
    line, came, day, units = (arriving[n].to_numpy() for n in ("line", "period", "day", "units"))
    spoilt = np.zeros(shape)
    spoilt[line, came] = np.minimum(units, expired[line, day // period_days])
    spoilt_on_hand = expired.sum(axis=1) - spoilt.sum(axis=1)
    doomed = (spoilt_on_hand[:, None] + (spoilt - expired).cumsum(axis=1)).clip(0).round(9)
    usable = (on_hand - spoilt_on_hand).clip(0).round(9)
    return Availability(
        on_hand,
        opening_lots,
        lots.units,
        usable,
        receipts - spoilt,
        demand,
        booked,
        expired,
        doomed,
        stranded,
    )


def _expiry(lots: pl.DataFrame, shape: tuple[int, ...], period_days: int) -> Expiry:
    """A lot whose day is past expires in the first period, and sells for none of it."""
    lots = lots.with_columns(pl.col("day").clip(0), sells=pl.col("day") >= 0)
    units = by_period(lots, shape, period_days)
    if lots.is_empty():
        return Expiry(units, units)
    selling = pl.col("units") * pl.col("sells") * (pl.col("day") % period_days + 1) / period_days
    weighed = by_period(lots.with_columns(units=selling), shape, period_days)
    return Expiry(units, np.divide(weighed, units, out=weighed, where=units > 0))


def _opening_lots(lots: pl.DataFrame, on_hand: Floats, life: pl.Series) -> pl.DataFrame:
    """Stock without a date is taken as new, which is the longest that it can last."""
    held = pl.Series(on_hand)
    before = (pl.col("units").cum_sum() - pl.col("units")).over("line")
    lots = lots.with_columns(units=(held.gather(lots["line"]) - before).clip(0, "units"))
    dated = np.bincount(lots["line"], lots["units"], len(on_hand))
    undated = pl.DataFrame({"day": life - 1, "units": on_hand - dated}).with_row_index("line")
    return pl.concat([lots, undated.drop_nulls()]).filter(pl.col("units") > 1e-9)


def _arriving_lots(receipts: Floats, life: pl.Series) -> pl.DataFrame:
    """Return the receipts of lines with a shelf `life`. Their `day` is the period of arrival."""
    perishable = life.is_not_null().arg_true().to_numpy()
    row, period = np.nonzero(receipts[perishable])
    line = perishable[row]
    found = pl.DataFrame({"line": line, "day": period, "units": receipts[line, period]}, DATED)
    return found.with_columns(life=life.gather(line))
