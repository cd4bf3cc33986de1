"""The Lagrangian search: price the DCs' stock until the countries want no more than there is."""

from time import monotonic

import numpy as np

from solvers.clearance.arrays import Flags, Ints, take_in_order
from solvers.clearance.countries.allocation import ShadowPrices, allocate
from solvers.clearance.countries.earnings import evaluate, meets_limits, stage_offers, worthwhile
from solvers.clearance.countries.master import Master
from solvers.clearance.countries.paths import MOST_PATHS, best_replies, count_paths
from solvers.clearance.countries.problem import CountryPlan, CountryProblem, Search

_MOST_ROUNDS = 200


def can_list_paths(problem: CountryProblem) -> bool:
    return count_paths(int(problem.top_step.max()), problem.periods) <= MOST_PATHS


def ship_for(problem: CountryProblem, steps: Ints) -> tuple[CountryPlan, ShadowPrices]:
    """The best plan with these prices, if no side limit stood in the way."""
    margin, demand = stage_offers(problem, steps)
    units, prices = allocate(problem, margin, worthwhile(margin, demand), problem.shipping_cost)
    return evaluate(problem, units, steps), prices


def relax(
    problem: CountryProblem, search: Search, max_gap: float, deadline: float
) -> tuple[Search, Flags]:
    """Improve a plan that meets the limits, and its bound. Also give the promising prices."""
    master = Master(problem)
    master.propose(search.plan.units, search.plan.steps, search.plan.sales)
    _, prices = ship_for(problem, search.plan.steps)
    centre, lowest, following = prices, np.inf, True
    for _ in range(_MOST_ROUNDS):
        steps, bound, news = _ask_countries(problem, prices, master)
        plan, supporting = ship_for(problem, steps)
        news += master.propose(plan.units, plan.steps, plan.sales)
        search = search.improved(plan if meets_limits(problem, plan) else None, bound)
        if search.gap <= max_gap or monotonic() > deadline:
            break
        # The prices that support the last plan settle in a few rounds, but need not converge.
        following &= bound < lowest and not (problem.min_sold or problem.min_shipped)
        if bound < lowest:
            centre, lowest = prices, bound
        if following:
            prices = centre.midway_to(supporting)
            continue
        mixed = master.solve()
        if mixed is None or lowest - mixed[0] <= max(max_gap / 10, 1e-10) * abs(lowest):
            break
        if not news and np.array_equal(prices.pooled, mixed[1].pooled):
            break
        # The master's prices swing widely. Damp them while that still finds new proposals.
        prices = centre.midway_to(mixed[1]) if news else mixed[1]
    promising = np.eye(problem.ladder.shape[2], dtype=bool)[search.plan.steps]
    return search, promising | master.steps_in_use()


def _ask_countries(
    problem: CountryProblem, prices: ShadowPrices, master: Master
) -> tuple[Ints, float, int]:
    """Give the steps that they choose, the bound that proves, and the count of new proposals."""
    stock_price = prices.pooled + prices.local
    unit_cost = problem.shipping_cost + stock_price[problem.dc_of] - prices.shipped
    units, steps, earned = best_replies(problem, unit_cost, prices.sold)
    bound = earned + float((stock_price * problem.dc_stock).sum())
    bound -= prices.sold * problem.min_sold + prices.shipped * problem.min_shipped
    margin, demand = stage_offers(problem, steps)
    sales = take_in_order(worthwhile(margin + prices.sold, demand), problem.stock + units)
    return steps, float(bound), master.propose(units, steps, sales)
