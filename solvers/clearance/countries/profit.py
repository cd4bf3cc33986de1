"""Evaluates shipments and prices: expected sales, profit and the side limits.

A *stage* is the regular season or one clearance period. `steps` always holds the ladder step of
each period, shape (countries, clusters, periods).
"""

import numpy as np

from solvers.clearance.arrays import Floats, Ints, take_in_order
from solvers.clearance.countries.problem import CountryPlan, CountryProblem


def margin_and_demand(problem: CountryProblem, steps: Ints) -> tuple[Floats, Floats]:
    """Return a unit's margin over salvage, and the demand, shape (countries, clusters, stages).

    The margin never rises from one stage to the next.
    """
    revenue = np.take_along_axis(problem.ladder, steps, axis=2) * problem.revenue_factor
    demand = np.take_along_axis(problem.demand, steps, axis=2) * problem.demand_factor
    margin = np.dstack([problem.regular_price, revenue]) - problem.salvage_price[:, None]
    return margin, np.dstack([problem.regular_demand, demand])


def profitable_demand(margin: Floats, demand: Floats) -> Floats:
    """Keep the demand of the stages in which a sale earns at least the salvage price."""
    return np.where(margin >= 0, demand, 0.0)


def transfers_in(problem: CountryProblem, units: Ints) -> Ints:
    """Return the units that each DC ships beyond its own stock, shape (DCs, clusters)."""
    return (problem.by_dc(units) - problem.dc_stock).clip(0)


def evaluate(problem: CountryProblem, units: Ints, steps: Ints) -> CountryPlan:
    """Return the plan, with its sales and gain, that these shipments and prices give.

    Stock sells in stage order. It sells below the salvage price only to meet the salvage limit,
    with the smallest losses first.
    """
    margin, demand = margin_and_demand(problem, steps)
    possible = take_in_order(demand, problem.stock + units)
    sales = profitable_demand(margin, possible)
    if (short := problem.min_sold - sales.sum()) > 0:
        order = np.argsort(-margin, axis=None, kind="stable")
        forced = np.zeros(sales.size)
        forced[order] = take_in_order((possible - sales).ravel()[order], short)
        sales = sales + forced.reshape(sales.shape)
    costs = (problem.shipping_cost * units).sum()
    costs += (problem.transfer_cost * transfers_in(problem, units)).sum()
    return CountryPlan(units, steps, sales, float((margin * sales).sum() - costs))


def profit_terms(problem: CountryProblem, plan: CountryPlan) -> dict[str, float]:
    """Return the three revenues and two costs that make up the profit (equations 3.2 to 3.6)."""
    margin, _ = margin_and_demand(problem, plan.steps)
    salvage = problem.salvage_price[:, None]
    revenue = (margin + salvage) * plan.sales
    return {
        "regular_revenue": float(revenue[..., 0].sum()),
        "clearance_revenue": float(revenue[..., 1:].sum()),
        "salvage_revenue": problem.total_salvage_value - float((salvage * plan.sales).sum()),
        "shipping_cost": float((problem.shipping_cost * plan.units).sum()),
        "transfer_cost": float((problem.transfer_cost * transfers_in(problem, plan.units)).sum()),
    }


def under_minimum(problem: CountryProblem, units: Ints) -> Ints:
    """Return the numbers of the countries that get something, but less than the minimum."""
    total = units.sum(axis=1)
    return np.flatnonzero((total > 0) & (total < problem.min_country_units))


def units_unsold_over_limit(problem: CountryProblem, plan: CountryPlan) -> float:
    """Return the units by which the plan misses the salvage limit, or 0 within tolerance."""
    missed = problem.min_sold - float(plan.sales.sum())
    return missed if missed > 1e-5 + 1e-6 * problem.min_sold else 0.0


def meets_limits(problem: CountryProblem, plan: CountryPlan) -> bool:
    """Tell whether the plan meets all three side limits."""
    return (
        not under_minimum(problem, plan.units).size
        and int(plan.units.sum()) >= problem.min_shipped
        and not units_unsold_over_limit(problem, plan)
    )


def raise_needless_markdowns(problem: CountryProblem, plan: CountryPlan) -> CountryPlan:
    """Raise every price that can rise at no loss, so that what has sold out is not marked down."""
    steps, held = plan.steps.copy(), problem.stock + plan.units

    def results(steps: Ints) -> Floats:
        margin, demand = margin_and_demand(problem, steps)
        sales = take_in_order(demand, held)
        earned = [profitable_demand(margin, sales) * margin]
        if problem.min_sold > 0:
            earned += [sales, sales * margin]
        return np.array([amounts.sum(axis=-1) for amounts in earned])

    least, before = results(steps) - 1e-9, None
    while before is None or (steps != before).any():
        before, ceiling = steps.copy(), _ceilings(problem, steps)
        for period in range(problem.periods):
            limit = np.minimum(ceiling[..., period], steps[..., period - 1] if period else np.inf)
            for step in range(1, problem.ladder.shape[2]):
                if (may := (steps[..., period] < step) & (step <= limit)).any():
                    trial = steps.copy()
                    trial[may, period] = step
                    steps[may & (results(trial) >= least).all(axis=0), period] = step
    return evaluate(problem, plan.units, steps)


def _ceilings(problem: CountryProblem, steps: Ints) -> Ints:
    """Return the highest step that the minimum discount and the dearer clusters' prices allow."""
    ceiling = np.empty_like(steps)
    for group in problem.groups:
        for cluster in group:
            top = problem.top_step[:, cluster, None, None]
            others = np.where(problem.dearer(cluster)[:, group, None], steps[:, group], top)
            ceiling[:, cluster] = others.min(axis=1)
    return ceiling
