"""For the targets "cost" and "service": what each size of today's order is expected to cost."""

from dataclasses import replace

import numpy as np
import polars as pl
from scipy.special import ndtri

from solvers.demand.history import Matrix
from solvers.purchase.inputs.outlook import ExpectedCosts, Outlook
from solvers.purchase.uncertainty import CostCurves, cost_curves, service_curves


def weigh_orders(outlook: Outlook) -> ExpectedCosts:
    """Return each line's expected costs up to its best order, and the stock to aim for."""
    rows = np.flatnonzero(outlook.free_today)
    curves = _curves(outlook, rows)
    # The points past the best order repeat it.
    best = (curves.pallets == curves.best_sizes[:, None]).argmax(axis=1)
    kept = np.minimum(np.arange(curves.pallets.shape[1]), best[:, None])
    units, costs = np.zeros((2, outlook.lines.height, kept.shape[1]))
    units[rows] = (
        np.take_along_axis(curves.pallets, kept, 1) * outlook.supply(rows).multiple[:, None]
    )
    costs[rows] = np.take_along_axis(curves.cost, kept, 1)
    return ExpectedCosts(units, costs, _targets(outlook, units[:, -1]))


def _curves(outlook: Outlook, rows: np.ndarray) -> CostCurves:
    forecast, supply = outlook.distribution().take(rows), outlook.supply(rows)
    terms = outlook.lines[rows].select("service_level", "holding_cost", "shortage_cost")
    level, holding, shortage = terms.to_numpy().T
    if outlook.options.target == "service":
        return service_curves(forecast, supply, level)
    variance = forecast.variance * outlook.lines.select("narrowing").to_numpy()[rows]
    return cost_curves(replace(forecast, variance=variance), supply, holding, shortage)


def _targets(outlook: Outlook, best_units: np.ndarray) -> Matrix:
    """The stock that the best order leaves at mean demand, and after that a normal safety stock.

    Later orders are only an outlook: each will be weighed properly on its own day.
    """
    lines, supply = outlook.lines, outlook.supply()
    arriving = outlook.fixed_arrivals[:, : outlook.demand.shape[1]].copy()
    arriving[np.arange(lines.height), supply.arrival] += best_units
    stock = outlook.project(arriving).stock

    shortage = pl.col("shortage_cost")
    odds = (shortage / (shortage + pl.col("holding_cost"))).fill_nan(0.5)
    chance = lines.select("service_level" if outlook.options.target == "service" else odds)
    variance = outlook.distribution().variance
    exposed = np.arange(variance.shape[1]) < supply.next_arrival[:, None]
    safety = ndtri(chance.to_numpy().clip(0.5, 0.999)) * np.sqrt(
        variance.sum(axis=1, where=exposed, keepdims=True)
    )
    return np.where(outlook.free_today[:, None] & exposed[:, : stock.shape[1]], stock, safety)
