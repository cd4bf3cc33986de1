"""For the targets "cost" and "service": what each size of today's order is expected to cost."""

from dataclasses import replace

import numpy as np
import polars as pl
from scipy.special import ndtri

from solvers.demand.history import Matrix
from solvers.purchase.planning.effects import run_down
from solvers.purchase.planning.lists import as_lists
from solvers.purchase.planning.outlook import Outlook
from solvers.purchase.uncertainty import CostCurves, cost_curves, service_curves


def weigh_orders(outlook: Outlook) -> pl.DataFrame:
    """The lines, with `order_pallets` and `order_costs` up to their best order, and a `target`.

    Lines that cannot choose an order today have no costs.
    """
    lines = outlook.lines
    rows = np.flatnonzero(outlook.free_today)
    curves = _curves(outlook, rows)

    points: list[list[tuple[int, float]]] = [[] for _ in range(lines.height)]
    for position, (row, best) in enumerate(zip(rows, curves.best_pallets, strict=True)):
        points[row] = [point for point in curves.points(position) if point[0] <= best]
    best_pallets = np.zeros(lines.height)
    best_pallets[rows] = curves.best_pallets
    return lines.with_columns(
        order_pallets=pl.Series([[p for p, _ in each] for each in points], dtype=pl.List(pl.Int64)),
        order_costs=pl.Series([[c for _, c in each] for each in points], dtype=pl.List(pl.Float64)),
        target=as_lists(_targets(outlook, best_pallets)),
    )


def _curves(outlook: Outlook, rows: np.ndarray) -> CostCurves:
    forecast, supply = outlook.distribution().take(rows), outlook.supply(rows)
    terms = outlook.lines[rows].select("service_level", "holding_cost", "shortage_cost")
    level, holding, shortage = terms.to_numpy().T
    if outlook.options.target == "service":
        return service_curves(forecast, supply, level)
    variance = forecast.variance * outlook.lines.select("narrowing").to_numpy()[rows]
    return cost_curves(replace(forecast, variance=variance), supply, holding, shortage)


def _targets(outlook: Outlook, best_pallets: np.ndarray) -> Matrix:
    """The stock that the best order leaves at mean demand, and after that a normal safety stock.

    Later orders are only an outlook: each will be weighed properly on its own day.
    """
    lines, supply = outlook.lines, outlook.supply()
    arriving = outlook.fixed_arrivals[:, : outlook.demand.shape[1]].copy()
    arriving[np.arange(lines.height), supply.arrival] += best_pallets * supply.units_per_pallet
    stock, _ = run_down(outlook, arriving)

    shortage = pl.col("shortage_cost")
    odds = (shortage / (shortage + pl.col("holding_cost"))).fill_nan(0.5)
    chance = lines.select("service_level" if outlook.options.target == "service" else odds)
    variance = outlook.distribution().variance
    exposed = np.arange(variance.shape[1]) < supply.next_arrival[:, None]
    safety = ndtri(chance.to_numpy().clip(0.5, 0.999)) * np.sqrt(
        variance.sum(axis=1, where=exposed, keepdims=True)
    )
    return np.where(outlook.free_today[:, None] & exposed[:, : stock.shape[1]], stock, safety)
