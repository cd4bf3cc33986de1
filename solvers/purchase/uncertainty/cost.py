"""`target = "cost"`: the least expected holding plus shortage cost."""

import numpy as np
from numpy.typing import ArrayLike

from solvers.demand.auto import Forecast
from solvers.demand.auto.arrays import Index, Vector, ratio
from solvers.demand.history import Matrix
from solvers.purchase.uncertainty.curves import (
    AROUND_BEST,
    CostCurves,
    around,
    convex,
    expected_outcomes,
    sizes_to_try,
)
from solvers.purchase.uncertainty.scenarios import PATHS
from solvers.purchase.uncertainty.stock_paths import StockPaths, Supply, carry, stock_paths

DEMAND_BANDS = 4
"""The next order is chosen apart for this many bands of the demand seen by then."""


def cost_curves(
    forecast: Forecast,
    supply: Supply,
    holding_cost: ArrayLike,
    shortage_cost: ArrayLike,
    waste_cost: ArrayLike = 0.0,
) -> CostCurves:
    """The cost of the periods that today's order serves, and of those that the next one serves.

    The second part charges a spare unit for the holding that it goes on to cause. It is left out
    if the forecast stops at the next arrival, or if deliveries vary. A unit that outlasts the
    supply's `life` costs `waste_cost`. Each cost is one number, or one per line.
    """
    lines = len(supply.stock)
    holding, shortage, waste = (
        np.broadcast_to(np.asarray(cost, float), lines)
        for cost in (holding_cost, shortage_cost, waste_cost)
    )
    pallets = np.zeros((lines, len(AROUND_BEST)), dtype=np.int64)
    cost = np.zeros(pallets.shape)
    for paths in stock_paths(forecast, supply):
        rows = paths.rows
        pallets[rows], cost[rows] = _curves(
            paths, supply, holding[rows], shortage[rows], waste[rows]
        )
    # Of orders that cost the same but for rounding, the smallest.
    best = (cost <= cost.min(axis=1, keepdims=True) * (1 + 1e-9)).argmax(axis=1)
    return CostCurves(pallets, convex(pallets, cost), pallets[np.arange(lines), best])


def _curves(
    paths: StockPaths, supply: Supply, holding: Vector, shortage: Vector, waste: Vector
) -> tuple[Index, Matrix]:
    pallet = supply.multiple[paths.rows, None].astype(np.float64)
    least = supply.minimum[paths.rows]
    hold = holding[:, None]
    lose = shortage[:, None] + hold * _lot_credit(paths, pallet * least[:, None])
    sizes = sizes_to_try(paths.turn, supply.multiple[paths.rows], least)
    lost, held = expected_outcomes(paths.turn, sizes * pallet)
    cost = hold * held + lose * lost
    if paths.saleable is not None:
        unsold = (sizes[:, :, None] * pallet[:, :, None] - paths.saleable[:, None].clip(0)).clip(0)
        cost += waste[:, None] * unsold.mean(axis=2)
    kept = around(cost.argmin(axis=1))
    sizes, cost = np.take_along_axis(sizes, kept, 1), np.take_along_axis(cost, kept, 1)
    if len(paths.demand) > paths.next_arrival and not paths.is_late:
        cost += _next_turn(paths, sizes * pallet, pallet, least[:, None], hold, lose)
    return sizes, cost


def _lot_credit(paths: StockPaths, lot: Matrix) -> Matrix:
    """Periods of holding saved by selling a unit, when the smallest order outlasts a turn.

    Two turns see such a lot only at its fullest, yet on average it is half gone.
    """
    rate = paths.demand[paths.arrival :].mean(axis=(0, 2))[:, None]
    turn_demand = rate * (paths.next_arrival - paths.arrival)
    return ratio(np.maximum(lot - np.maximum(turn_demand, 1), 0), 2 * rate)


def _next_turn(
    paths: StockPaths, units: Matrix, pallet: Matrix, least: Index, hold: Matrix, lose: Matrix
) -> Matrix:
    """The cost of the next order's turn, if it is well chosen, after each of today's orders."""
    lines, later = len(units), slice(paths.next_arrival, None)
    seen = paths.demand[: paths.next_arrival - paths.arrival].sum(axis=0)
    by_demand = seen.argsort(axis=1, kind="stable")
    demand = np.take_along_axis(paths.demand[later], by_demand[None], axis=2)
    turn = paths.turn
    stock, short = (np.take_along_axis(v[-1], by_demand, axis=1) for v in (turn.stock, turn.lost))
    band = PATHS // DEMAND_BANDS
    # The newsvendor's quantile, for a spare unit that is held through the turn.
    enough = ratio(lose + hold * (len(demand) - 1) / 2, lose + hold * len(demand))
    rank = np.minimum(enough * band, band - 1).astype(np.int64)[:, :, None]
    cost = np.empty_like(units)
    for column in range(units.shape[1]):
        left = stock + np.maximum(units[:, [column]] - short, 0)
        following = carry(left, paths.receipts[later], demand)
        needs = np.sort(following.lost[-1].reshape(lines, DEMAND_BANDS, band), axis=2)
        ideal = np.take_along_axis(needs, rank, axis=2)[:, :, 0] / pallet
        options = []
        for size in (np.floor(ideal) * (ideal >= least), np.maximum(np.ceil(ideal), least)):
            lost, held, _ = following.after(np.repeat(size * pallet, band, axis=1))
            options.append(
                (hold * held + lose * lost).reshape(lines, DEMAND_BANDS, band).mean(axis=2)
            )
        cost[:, column] = np.minimum(*options).mean(axis=1)
    return cost
