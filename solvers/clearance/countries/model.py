"""Model I as a mixed-integer programme, with one function for each family of constraints.

This is the model of record, against which the fast method is tested. Brackets hold the source's
equation numbers and symbols.
"""

from dataclasses import dataclass
from itertools import pairwise, permutations, product
from typing import Any

import numpy as np
from pyscipopt import Model, quicksum

from solvers.clearance.arrays import Flags
from solvers.clearance.countries.problem import CountryProblem
from solvers.scip import new_model

Cell = tuple[int, int]
"""A country's number and a cluster's number."""


@dataclass(frozen=True)
class CountryModel:
    """The SCIP model and its variables."""

    scip: Model
    units: dict[Cell, Any]
    """The units shipped to a country [q_mgn]."""
    transfers: dict[tuple[int, int, int], Any]
    """The units moved between DCs, by origin, destination and cluster [q_aa'gn]."""
    regular_sales: dict[Cell, Any]
    """The units sold before the sale [d_mgn]."""
    priced: dict[Cell, list[dict[int, Any]]]
    """By period and ladder step, a binary that says whether this is the price [y]."""
    sales: dict[Cell, list[dict[int, Any]]]
    """By period and ladder step, the units sold [d_mgnk]."""
    served: dict[int, Any]
    """By country, a binary that says whether it gets anything. It is empty without a minimum."""

    def sold(self, cell: Cell) -> Any:
        """Return the expression for all units sold, before and during the sale."""
        periods = self.sales[cell]
        return self.regular_sales[cell] + quicksum(v for at in periods for v in at.values())


def build_model(problem: CountryProblem, candidate_steps: Flags | None = None) -> CountryModel:
    """Build the whole model.

    `candidate_steps` can restrict the prices to those that it marks, with shape (countries,
    clusters, periods, steps).
    """
    model = declare_variables(problem, candidate_steps)
    balance_dc_stock(model, problem)
    sell_no_more_than_held(model, problem)
    sell_at_one_price(model, problem)
    never_raise_prices(model)
    keep_clusters_in_order(model, problem)
    ship_nothing_or_the_minimum(model, problem)
    limit_leftovers(model, problem)
    maximise_gain(model, problem)
    return model


def declare_variables(problem: CountryProblem, candidate_steps: Flags | None) -> CountryModel:
    """Create the variables, bounded by the cap [3.12], demand [3.10] and discount [3.18]."""
    scip = new_model("clearance_countries")
    model = CountryModel(scip, {}, {}, {}, {}, {}, {})
    allowed = np.repeat(problem.allowed_steps[:, :, None], problem.periods, axis=2)
    if candidate_steps is not None:
        allowed &= candidate_steps
    for country, cluster in np.argwhere(problem.regular_price > 0).tolist():
        cell = country, cluster
        model.units[cell] = scip.addVar(vtype="I", ub=problem.cap[cell])
        model.regular_sales[cell] = scip.addVar(ub=problem.regular_demand[cell])
        offered = [np.flatnonzero(period).tolist() for period in allowed[cell]]
        model.priced[cell] = [{step: scip.addVar(vtype="B") for step in at} for at in offered]
        model.sales[cell] = [{step: scip.addVar() for step in at} for at in offered]
    for origin, destination in permutations(range(len(problem.dc_stock)), 2):
        for cluster, held in enumerate(problem.dc_stock[origin]):
            model.transfers[origin, destination, cluster] = scip.addVar(vtype="I", ub=held)
    if problem.has_country_minimum:
        model.served.update({at: scip.addVar(vtype="B") for at in range(len(problem.dc_of))})
    return model


def balance_dc_stock(model: CountryModel, problem: CountryProblem) -> None:
    """[3.7] A DC ships no more than it holds and receives."""
    for (dc, cluster), held in np.ndenumerate(problem.dc_stock):
        countries = np.flatnonzero(problem.dc_of == dc).tolist()
        shipped = quicksum(model.units.get((country, cluster), 0) for country in countries)
        sent_on = quicksum(
            model.transfers[dc, other, cluster] - model.transfers[other, dc, cluster]
            for other in range(len(problem.dc_stock))
            if other != dc
        )
        model.scip.addCons(shipped + sent_on <= held)


def sell_no_more_than_held(model: CountryModel, problem: CountryProblem) -> None:
    """[3.8, 3.9] Total sales stay within stock plus shipments, so no period runs negative."""
    for cell, units in model.units.items():
        model.scip.addCons(model.sold(cell) <= units + problem.stock[cell])


def sell_at_one_price(model: CountryModel, problem: CountryProblem) -> None:
    """[3.11, 3.19 to 3.21] Each period has one price, and sells up to the demand at that price."""
    for cell, periods in model.priced.items():
        for period, priced in enumerate(periods):
            model.scip.addCons(quicksum(priced.values()) == 1)
            demand = (problem.demand[cell] * problem.demand_factor[period]).tolist()
            for step, chosen in priced.items():
                model.scip.addCons(model.sales[cell][period][step] <= demand[step] * chosen)


def never_raise_prices(model: CountryModel) -> None:
    """[3.17] A period's price is never above that of the period before."""
    for periods in model.priced.values():
        for earlier, later in pairwise(periods):
            _no_cheaper(model, earlier, later)


def keep_clusters_in_order(model: CountryModel, problem: CountryProblem) -> None:
    """[3.16] A cluster is never cheaper than those of the next lower regular price."""
    for (country, prices), group in product(enumerate(problem.regular_price), problem.groups):
        levels = np.unique(prices[group])
        tiers = [group[prices[group] == price].tolist() for price in levels[levels > 0]]
        for lower, higher in pairwise(tiers):
            for cheap, dear, period in product(lower, higher, range(problem.periods)):
                _no_cheaper(
                    model, model.priced[country, dear][period], model.priced[country, cheap][period]
                )


def _no_cheaper(model: CountryModel, high: dict[int, Any], low: dict[int, Any]) -> None:
    """Keep the step chosen in `high` at or above the step chosen in `low`."""
    for floor in low:
        if floor > min(high):
            model.scip.addCons(
                quicksum(chosen for step, chosen in low.items() if step >= floor)
                <= quicksum(chosen for step, chosen in high.items() if step >= floor)
            )


def ship_nothing_or_the_minimum(model: CountryModel, problem: CountryProblem) -> None:
    """[3.13] A country gets either nothing or at least `min_country_units` in all."""
    for country, served in model.served.items():
        cells = [cell for cell in model.units if cell[0] == country]
        total = quicksum(model.units[cell] for cell in cells)
        model.scip.addCons(total >= problem.min_country_units * served)
        for cell in cells:
            model.scip.addCons(model.units[cell] <= int(problem.cap[cell]) * served)


def limit_leftovers(model: CountryModel, problem: CountryProblem) -> None:
    """[3.14, 3.27] Enough is sold, and enough leaves the DCs."""
    if problem.min_sold > 0:
        model.scip.addCons(quicksum(map(model.sold, model.units)) >= problem.min_sold)
    if problem.min_shipped > 0:
        model.scip.addCons(quicksum(model.units.values()) >= problem.min_shipped)


def maximise_gain(model: CountryModel, problem: CountryProblem) -> None:
    """[3.1 to 3.6, 3.15, 3.25] Maximise profit less the constant salvage value of all stock."""
    terms = [-problem.transfer_cost[key[2]] * moved for key, moved in model.transfers.items()]
    for cell, units in model.units.items():
        price, salvage = float(problem.regular_price[cell]), float(problem.salvage_price[cell[1]])
        terms += [(price - salvage) * model.regular_sales[cell]]
        terms += [-problem.shipping_rate * price * units]
        for factor, sales in zip(problem.revenue_factor, model.sales[cell], strict=True):
            margin = (problem.ladder[cell] * factor - salvage).tolist()
            terms += [margin[step] * sold for step, sold in sales.items()]
    model.scip.setObjective(quicksum(terms), "maximize")
