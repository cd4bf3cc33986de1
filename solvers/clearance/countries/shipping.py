"""A plan for given prices."""

from dataclasses import replace

import numpy as np

from solvers.clearance.arrays import Flags, Ints
from solvers.clearance.countries.allocation import ShadowPrices, allocate
from solvers.clearance.countries.earnings import (
    evaluate,
    meets_limits,
    stage_offers,
    under_minimum,
    units_unsold_over_limit,
    worthwhile,
)
from solvers.clearance.countries.problem import CountryPlan, CountryProblem


def ship_for(problem: CountryProblem, steps: Ints) -> tuple[CountryPlan, ShadowPrices]:
    """The best plan with these prices, if no side limit stood in the way."""
    margin, demand = stage_offers(problem, steps)
    units, prices = allocate(problem, margin, worthwhile(margin, demand), problem.shipping_cost)
    return evaluate(problem, units, steps), prices


def ship_within_limits(
    problem: CountryProblem, steps: Ints, served: Flags, prices: ShadowPrices
) -> CountryPlan | None:
    """Reward what the side limits ask for, ever more, until the best shipments meet them."""
    margin, demand = stage_offers(problem, steps)
    open_to = replace(problem, cap=problem.cap * served[:, None])
    sold, shipped, topped_up = prices.sold, prices.shipped, prices.topped_up + np.zeros(len(served))
    for rise in problem.regular_price.max() * np.geomspace(1e-5, 1e3, 40):
        cost = problem.shipping_cost - shipped - topped_up[:, None]
        units, _ = allocate(open_to, margin + sold, worthwhile(margin + sold, demand), cost)
        plan = evaluate(problem, units, steps)
        if meets_limits(problem, plan):
            return plan
        sold += rise * bool(units_unsold_over_limit(problem, plan))
        shipped += rise * (units.sum() < problem.min_shipped)
        topped_up[under_minimum(problem, units)] += rise
    return None
