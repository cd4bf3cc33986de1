"""`target = "service"`: the least stock that serves a share of all units."""

import numpy as np
from numpy.typing import ArrayLike

from solvers.demand.auto import Forecast
from solvers.demand.auto.arrays import Index, Vector, ratio
from solvers.demand.history import Matrix
from solvers.purchase.uncertainty.curves import (
    SIZES,
    CostCurves,
    around,
    expected_outcomes,
    sizes_to_try,
)
from solvers.purchase.uncertainty.stock_paths import Supply, stock_paths

LEAST_PRICE = 0.01
"""A sale is always worth this many units held for a period, so a sure one is never refused."""


def service_curves(forecast: Forecast, supply: Supply, service_level: ArrayLike) -> CostCurves:
    """Units held plus units lost at a price: the lowest at which the service level is reached.

    The level is one number, or one per line. Lines of one level reach it together, so pallets go
    where they save the most sales for the stock they add, and no line needs rounding up. Pass only
    the lines that can be ordered today.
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
    best, price = np.zeros(lines, dtype=np.int64), np.zeros(lines)
    for level in np.unique(levels):
        rows = np.flatnonzero(levels == level)
        allowed = (1 - level) * demand[rows].sum()
        best[rows], price[rows] = _reach_level(lost[rows], held[rows], allowed)
    kept = around(best)
    cost = np.take_along_axis(held + price[:, None] * lost, kept, axis=1)
    return CostCurves(np.take_along_axis(sizes, kept, axis=1), cost, sizes[np.arange(lines), best])


def _reach_level(lost: Matrix, held: Matrix, allowed: float) -> tuple[Index, Vector]:
    """Takes the cheapest steps up until no more than `allowed` is lost.

    Gives each line's number of steps, and a price of lost units at which that number is its best.
    """
    saved = -np.diff(lost, axis=1)
    useful = saved > 1e-9 * lost[:, :1]
    step_price = np.maximum.accumulate(ratio(np.diff(held, axis=1), saved * useful, np.inf), axis=1)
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
