"""For the targets "cost" and "service": what each size of today's order is expected to cost."""

from dataclasses import fields, replace

import numpy as np
import polars as pl
from scipy.special import ndtri

from solvers.demand.history import Matrix
from solvers.purchase.inputs.outlook import ExpectedCosts, Outlook
from solvers.purchase.inventory import multiples_covering, within
from solvers.purchase.problem import Flags, Floats
from solvers.purchase.uncertainty import CostCurves, cost_curves, service_curves

_LONGEST_PRICED_LIFE = 21
"""In periods. Past this, the ceiling of the shelf life alone keeps an order from going to waste."""


def weigh_orders(outlook: Outlook, chosen: Flags | None = None) -> ExpectedCosts:
    """Return each line's expected costs up to its best order, and the stock to aim for.

    If only some lines are chosen, the others keep what the outlook has for them.
    """
    chosen = np.ones(outlook.lines.height, bool) if chosen is None else chosen
    is_free = (outlook.free_today | outlook.draws_today) & chosen
    rows = np.flatnonzero(is_free)
    curves = _curves(outlook, rows)
    # The points past the best order repeat it.
    best = (curves.pallets == curves.best_sizes[:, None]).argmax(axis=1)
    kept = np.minimum(np.arange(curves.pallets.shape[1]), best[:, None])
    units, costs = np.zeros((2, outlook.lines.height, kept.shape[1]))
    units[rows] = (
        np.take_along_axis(curves.pallets, kept, 1) * outlook.supply(rows).multiple[:, None]
    )
    costs[rows] = np.take_along_axis(curves.cost, kept, 1)
    floor = outlook.floor(slice(None), outlook.demand.shape[1])
    units, costs = _up_to_the_floor(outlook, floor, is_free, units, costs)
    found = ExpectedCosts(units, costs, *_targets(outlook, floor, is_free, units[:, -1]))
    if outlook.costs is not None:
        for field in fields(found):
            getattr(found, field.name)[~chosen] = getattr(outlook.costs, field.name)[~chosen]
    return found


def _curves(outlook: Outlook, rows: np.ndarray) -> CostCurves:
    forecast, supply = outlook.distribution().take(rows), outlook.supply(rows)
    terms = outlook.lines.select("service_level", "holding_cost", "shortage_cost")[rows]
    level, holding, shortage = terms.to_numpy().T
    if outlook.options.target == "service":
        return service_curves(forecast, supply, level, outlook.options.service_scope)
    variance = forecast.variance * outlook.lines.select("narrowing").to_numpy()[rows]
    shortage = shortage * outlook.lines["shortage_factor"].to_numpy()[rows]
    waste_cost = outlook.lines["unit_cost"].fill_null(0).to_numpy()[rows]
    life = np.ceil(outlook.lines["shelf_life_days"].to_numpy()[rows] / outlook.periods.length)
    is_priced = (life <= _LONGEST_PRICED_LIFE) & (waste_cost > 0)
    supply = replace(supply, life=np.where(is_priced, life, 0).astype(np.int64))
    return cost_curves(replace(forecast, variance=variance), supply, holding, shortage, waste_cost)


def _up_to_the_floor(
    outlook: Outlook, floor: Matrix, is_free: Flags, units: Matrix, costs: Matrix
) -> tuple[Matrix, Matrix]:
    """Add a point to each curve, for the order that meets the floor at mean demand.

    Each unit short of it costs as much as a lost sale, so that no customer's order is traded away.
    """
    timetable, (offer, minimum) = outlook.timetable, outlook.first_offers
    turn = within(timetable.first_arrival, timetable.next_arrival, floor.shape[1])
    short = floor - outlook.project(outlook.fixed_arrivals).position(timetable.first_arrival)
    multiple = outlook.price_list.multiple[offer]
    size = multiples_covering(short.max(axis=1, where=turn, initial=0), multiple) * is_free
    least = np.where(size > 0, np.maximum(size, minimum), 0) * multiple
    units = np.column_stack([units, np.maximum(units[:, -1], least)])
    slope = (costs[:, 0] - costs[:, -1]) / np.maximum(units[:, -2], 1e-9)
    price = np.maximum(outlook.lines["shortage_cost"].to_numpy(), slope).clip(1e-3)
    penalty = (price * (least > units[:, -2]))[:, None] * (units[:, -1:] - units)
    return units, np.column_stack([costs, costs[:, -1]]) + penalty


def _targets(
    outlook: Outlook, floor: Matrix, is_free: Flags, best_units: Floats
) -> tuple[Matrix, Matrix]:
    """The stock that the best order leaves at mean demand, and after that a normal safety stock.

    Later orders are only an outlook: each will be weighed properly on its own day.
    """
    lines, supply, own = outlook.lines, outlook.supply(), np.arange(outlook.lines.height)
    arriving = outlook.fixed_arrivals[:, : outlook.demand.shape[1]].copy()
    arriving[own, supply.arrival] += best_units
    stock = outlook.project(arriving).stock

    shortage = pl.col("shortage_cost")
    odds = (shortage / (shortage + pl.col("holding_cost"))).fill_nan(0.5)
    chance = lines.select("service_level" if outlook.options.target == "service" else odds)
    variance = outlook.distribution().variance
    exposed = np.arange(variance.shape[1]) < supply.next_arrival[:, None]
    spread = variance.sum(axis=1, where=exposed, keepdims=True)
    if supply.lead_times:
        spread += (outlook.forecast.mean(axis=1) * supply.lead_times.spread)[:, None] ** 2
    safety = ndtri(chance.to_numpy().clip(0.5, 0.999)) * np.sqrt(spread)
    target = np.where(is_free[:, None] & exposed[:, : stock.shape[1]], stock, safety)
    left = (stock[own, supply.next_arrival - 1] - (supply.multiple - 1).clip(0) / 2).clip(0)
    later = np.where(is_free[:, None], np.minimum(safety, left[:, None]), safety)
    return np.maximum(target, floor), later
