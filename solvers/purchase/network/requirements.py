"""Settle the transfers, tier by tier, and so the demand that each buying location has to meet."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from solvers.purchase.inputs.expected_costs import weigh_orders
from solvers.purchase.inputs.list_columns import as_lists, as_matrix
from solvers.purchase.inputs.outlook import Outlook
from solvers.purchase.network.distribution import SHORTAGES, distribute
from solvers.purchase.network.lanes import lane_transfers
from solvers.purchase.network.tree import TRANSFERS, origin_lines, pooled
from solvers.purchase.problem import Flags, Floats, Integers

_NO_SHORTAGES = SHORTAGES.to_frame()
_LANE_ROUNDS = 3
"""Under uncertain demand a move changes the best order, so what is left may be moved too."""


@dataclass(frozen=True)
class Requirements:
    outlook: Outlook
    """With every transfer, and weighed for "cost" or "service"."""
    shortages: pl.DataFrame
    """As `SHORTAGES` lays out."""


def plan_requirements(outlook: Outlook) -> Requirements:
    """Move surpluses first. Then each tier, from the last, draws on the one before it."""
    tier = outlook.lines["tier"].to_numpy()
    if tier.any():
        outlook = outlook.with_transfers(outlook.transfers, _with_sellable(outlook))
    if not outlook.lanes.is_empty():
        moves = _surplus_moves(outlook)
        outlook = outlook.with_transfers(pl.concat([outlook.transfers, moves]))
    shortages = [_NO_SHORTAGES]
    for each in range(tier.max(), 0, -1):
        rows, origin = np.flatnonzero(tier == each), origin_lines(outlook.lines)
        outlook = _weighed(outlook, tier == each)
        transfers, short = distribute(outlook, rows, origin[rows])
        shortages.append(short)
        lines = _with_pooled_variance(outlook, rows, origin[rows], transfers)
        outlook = outlook.with_transfers(pl.concat([outlook.transfers, transfers]), lines)
    return Requirements(_weighed(outlook, tier == 0), pl.concat(shortages))


def with_pooled_demand(lines: pl.DataFrame) -> pl.DataFrame:
    """Add to each centre's demand that of the lines that it supplies, as if they held no stock."""
    if not lines["tier"].max():
        return lines
    return lines.with_columns(
        *(as_lists(pooled(lines, as_matrix(lines[n]))).alias(n) for n in ("demand", "variance")),
        sellable_units=pooled(lines, lines["sellable_units"].to_numpy()),
    )


def _weighed(outlook: Outlook, chosen: Flags) -> Outlook:
    if outlook.options.target == "cover":
        return outlook
    # A centre's units are those of its stores again, so they reach the service level apart.
    supplies = outlook.lines["supplies_others"].to_numpy()
    for rows in (chosen & ~supplies, chosen & supplies):
        outlook = outlook.weighed(weigh_orders(outlook, rows)) if rows.any() else outlook
    return outlook


def _with_sellable(outlook: Outlook) -> pl.DataFrame:
    """A centre may buy what those that it supplies can sell."""
    lines = outlook.lines
    own = lines["sellable_units"].to_numpy()
    sellable = np.where(lines["supplies_others"], pooled(lines, outlook.sellable), own)
    return lines.with_columns(sellable_units=sellable)


def _surplus_moves(outlook: Outlook) -> pl.DataFrame:
    """A centre's transfers are not known yet, so its stores' demand stands in for them."""
    lines, fixed, moves = with_pooled_demand(outlook.lines), outlook.transfers, TRANSFERS.to_frame()
    for _ in range(1 if outlook.options.target == "cover" else _LANE_ROUNDS):
        trial = outlook.with_transfers(pl.concat([fixed, moves]), lines)
        more = lane_transfers(_weighed(trial, np.ones(lines.height, bool)))
        if more.is_empty():
            break
        moves = pl.concat([moves, more])
    key = [name for name in TRANSFERS if name != "units"]
    return moves.group_by(key, maintain_order=True).sum().select(*TRANSFERS)


def _with_pooled_variance(
    outlook: Outlook, rows: Integers, origin: Integers, transfers: pl.DataFrame
) -> pl.DataFrame:
    """A centre's later transfers are as uncertain as the sales that they replace, added up."""
    lines, (centres, group) = outlook.lines, np.unique(origin, return_inverse=True)
    variance = as_matrix(lines["variance"])

    def total(amounts: Floats) -> Floats:
        return np.bincount(group, amounts).astype(np.float64)

    spread, sold = variance[rows].sum(axis=1), total(outlook.forecast[rows].sum(axis=1))
    together = _moving_together(lines["sales"].gather(rows), group, outlook.periods.length)
    per_unit = np.zeros(lines.height)
    per_unit[centres] = together * total(spread) / np.maximum(sold, 1e-9)
    later = transfers.filter(pl.col("period") > 0)
    sender, period, units = (later[name].to_numpy() for name in ("origin", "period", "units"))
    np.add.at(variance, (sender, period), units * per_unit[sender])
    shared = {}
    for name in ("correlation", "persistence", "narrowing"):
        values = lines[name].to_numpy().astype(np.float64)
        values[centres] = total(values[rows] * (spread + 1e-9)) / total(spread + 1e-9)
        shared[name] = values
    return lines.with_columns(variance=as_lists(variance), **shared)


def _moving_together(sales: pl.Series, group: Integers, period_days: int) -> Floats:
    """Return how many times the variance of each group's total is the sum of its lines' variances.

    Sales are set against those of a week before, which takes out the pattern of the week.
    """
    recent, lag = as_matrix(sales), max(7 // period_days, 1)
    change = np.nan_to_num(recent[:, lag:] - recent[:, :-lag])
    totals = np.zeros((group.max() + 1, change.shape[1]))
    np.add.at(totals, group, change)
    apart = np.bincount(group, (change**2).sum(axis=1))
    return np.asarray(((totals**2).sum(axis=1) / np.maximum(apart, 1e-9)).clip(1))
