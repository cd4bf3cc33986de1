"""`target = "service"`: the least stock that serves a share of all units."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from solvers.demand.auto import Forecast
from solvers.demand.auto.arrays import Index, Vector, ratio
from solvers.demand.auto.forecast import MOST_COUNTED
from solvers.demand.history import Matrix
from solvers.purchase.uncertainty.curves import (
    SIZES,
    CostCurves,
    around,
    expected_outcomes,
    sizes_to_try,
)
from solvers.purchase.uncertainty.stock_paths import StockPaths, Supply, stock_paths

LEAST_PRICE = 0.01
"""A sale is always worth this many units held for a period, so a sure one is never refused."""
RARE_DEMAND = 0.25
"""With fewer units than this expected in a turn, too few paths have a sale to judge a line by."""


def service_curves(
    forecast: Forecast,
    supply: Supply,
    service_level: ArrayLike,
    scope: Literal["all", "line"] = "all",
) -> CostCurves:
    """Units held plus units lost at a price: the lowest at which the service level is reached.

    The level is one number, or one per line. Lines of one level reach it together, so pallets go
    where they save the most sales for the stock they add, and no line needs rounding up. With the
    scope "line", each reaches it alone. Pass only the lines that can be ordered today.
    """
    lines = len(supply.stock)
    levels = np.broadcast_to(np.asarray(service_level, float), lines)
    sizes = np.zeros((lines, SIZES), dtype=np.int64)
    lost, held, demand = np.zeros(sizes.shape), np.zeros(sizes.shape), np.zeros(lines)
    for paths in stock_paths(forecast, supply):
        rows, pallet = paths.rows, supply.multiple[paths.rows]
        sizes[rows] = sizes_to_try(paths.turn, pallet, supply.minimum[rows])
        lost[rows], held[rows] = expected_outcomes(paths.turn, sizes[rows] * pallet[:, None] * 1.0)
        demand[rows] = paths.demand[paths.arrival : paths.next_arrival].sum(axis=0).mean(axis=1)
        if scope == "line":
            rare, *found = _rare_losses(forecast.take(rows), paths, sizes[rows] * pallet[:, None])
            lost[rows[rare]], demand[rows[rare]] = found
    best, price = np.zeros(lines, dtype=np.int64), np.zeros(lines)
    if scope == "line":
        best, price = _reach_own_levels(lost, held, (1 - levels) * demand)
    for level in np.unique(levels) if scope == "all" else ():
        rows = np.flatnonzero(levels == level)
        allowed = (1 - level) * demand[rows].sum()
        best[rows], price[rows] = _reach_level(lost[rows], held[rows], allowed)
    kept = around(best)
    cost = np.take_along_axis(held + price[:, None] * lost, kept, axis=1)
    return CostCurves(np.take_along_axis(sizes, kept, axis=1), cost, sizes[np.arange(lines), best])


def _rare_losses(
    forecast: Forecast, paths: StockPaths, units: Matrix
) -> tuple[Index, Matrix, Vector]:
    """Return the lines that seldom sell, what each order would lose them, and their demand.

    Each path's stock meets the whole distribution of the turn's demand, and not one draw of it.
    """
    turn = np.s_[:, paths.arrival : paths.next_arrival]
    mean, variance = forecast.mean[turn].sum(axis=1), forecast.variance[turn].sum(axis=1)
    rare = np.flatnonzero((mean > 0) & (mean < RARE_DEMAND) & forecast.whole)
    mean, variance, counts = mean[rare], variance[rare], np.arange(MOST_COUNTED)
    levels = np.tile(counts * 1.0, (len(rare), 1))
    means, variances = (np.broadcast_to(v[:, None], levels.shape) for v in (mean, variance))
    excess = Forecast(means, variances, 0 * mean, 0 * mean, mean > 0).excess(levels)
    first = paths.demand[paths.arrival, rare] * (not paths.is_late)
    stock = (paths.turn.stock[0, rare] - paths.turn.lost[0, rare] + first).clip(0)
    # Errors are correlated: the paths that have sold most so far will go on selling more.
    before = paths.demand[: paths.arrival, rare].sum(axis=0)
    before -= before.mean(axis=1, keepdims=True)
    deviation = np.sqrt(forecast.variance[rare, : paths.next_arrival])
    fading = forecast.persistence[rare, None] ** np.arange(paths.arrival)[::-1]
    earlier = (deviation[:, : paths.arrival] * fading).sum(axis=1)
    covariance = forecast.correlation[rare] * earlier * deviation[turn].sum(axis=1)
    weight = (1 + ratio(covariance, before.var(axis=1) * mean)[:, None] * before).clip(0)
    weight /= weight.sum(axis=1, keepdims=True)
    lost = np.zeros((len(rare), units.shape[1]))
    for column, order in enumerate(units[rare].T):
        held = (stock + order[:, None]).clip(0, counts[-1]).astype(np.int64)
        lost[:, column] = (np.take_along_axis(excess, held, axis=1) * weight).sum(axis=1)
    return rare, lost, mean


def _step_prices(lost: Matrix, held: Matrix) -> Matrix:
    """Return the units held for each sale that a step up saves. They rise from step to step."""
    saved = -np.diff(lost, axis=1)
    useful = saved > 1e-9 * lost[:, :1]
    return np.maximum.accumulate(ratio(np.diff(held, axis=1), saved * useful, np.inf), axis=1)


def _reach_own_levels(lost: Matrix, held: Matrix, allowed: Vector) -> tuple[Index, Vector]:
    """Give each line the fewest steps that lose no more than it is `allowed`, and their price."""
    step_price, line = _step_prices(lost, held), np.arange(len(lost))
    wanted = (lost[:, :-1] > allowed[:, None]) | (step_price <= LEAST_PRICE)
    steps = np.count_nonzero(wanted & np.isfinite(step_price), axis=1)
    edges = np.pad(step_price, ((0, 0), (1, 1)), constant_values=(0, np.inf))
    price = np.maximum(edges[line, steps], LEAST_PRICE) * (1 + 1e-4)
    return steps, np.minimum(price, edges[line, steps + 1] * (1 - 1e-4))


def _reach_level(lost: Matrix, held: Matrix, allowed: float) -> tuple[Index, Vector]:
    """Takes the cheapest steps up until no more than `allowed` is lost.

    Gives each line's number of steps, and a price of lost units at which that number is its best.
    """
    saved, step_price = -np.diff(lost, axis=1), _step_prices(lost, held)
    order = np.argsort(step_price, axis=None, kind="stable")[: np.isfinite(step_price).sum()]
    still_lost = lost[:, 0].sum() - np.cumsum(np.append(0, saved.ravel()[order]))
    count = max(np.count_nonzero(still_lost > allowed), np.count_nonzero(step_price <= LEAST_PRICE))
    taken = order[:count]
    steps = np.bincount(taken // saved.shape[1], minlength=len(lost))
    price = step_price.ravel()[taken].max(initial=LEAST_PRICE)
    # Like lines tie at that price. A nudge leaves each curve's lowest point where it was chosen.
    refused = np.pad(step_price, ((0, 0), (0, 1)), constant_values=np.inf)[
        np.arange(len(lost)), steps
    ]
    return steps, np.minimum(price * (1 + 1e-4), refused * (1 - 1e-4))
