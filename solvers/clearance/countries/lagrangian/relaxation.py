"""Column generation and branching: price DC stock until the countries want no more than
there is.
"""

from dataclasses import replace
from heapq import heappop, heappush
from itertools import count
from time import monotonic

import numpy as np

from solvers.clearance.arrays import Flags, Floats, Ints, take_in_order
from solvers.clearance.countries.allocation import (
    ShadowPrices,
    best_shipments,
    best_shipments_within_limits,
)
from solvers.clearance.countries.lagrangian.master import Master
from solvers.clearance.countries.lagrangian.subproblem import (
    MOST_PATHS,
    SubproblemSolution,
    count_paths,
    solve_subproblems,
)
from solvers.clearance.countries.problem import (
    CountryPlan,
    CountryProblem,
    PriceBounds,
    SearchState,
    widest_bounds,
)
from solvers.clearance.countries.profit import (
    evaluate,
    margin_and_demand,
    meets_limits,
    profitable_demand,
)

_MOST_ROUNDS = 200
_MOST_BRANCHES = 2000


def can_list_paths(problem: CountryProblem) -> bool:
    """Tell whether the ladder has few enough price paths to enumerate them all."""
    return count_paths(int(problem.top_step.max()), problem.periods) <= MOST_PATHS


class Relaxation:
    """The Lagrangian relaxation of a problem. It improves a feasible plan and its bound."""

    def __init__(self, problem: CountryProblem, start: CountryPlan) -> None:
        self._problem, self._price_bounds = problem, widest_bounds(problem)
        self._master = Master(problem)
        self._master.propose(start.units, start.steps, start.sales)
        _, self._prices = best_shipments(problem, start.steps)
        self._use_allocation_prices = not problem.has_side_limits

    def tighten(self, search: SearchState, max_gap: float, deadline: float) -> SearchState:
        """Update the shadow prices until the gap is small enough or the bound can fall
        no further.
        """
        problem, master = self._problem, self._master
        prices, lowest, damped = self._prices, np.inf, True
        for _ in range(_MOST_ROUNDS):
            steps, bound, new_columns = self._price_out(prices)
            plan, supporting = best_shipments(problem, steps)
            new_columns += master.propose(plan.units, plan.steps, plan.sales)
            search = search.improved(plan if meets_limits(problem, plan) else None, bound)
            # The prices that support the last plan are a quick guide, but need not converge.
            self._use_allocation_prices &= bound < lowest
            if bound < lowest:
                self._prices, lowest = prices, bound
            if search.gap <= max_gap or monotonic() > deadline or not (new_columns or damped):
                break
            if self._use_allocation_prices:
                prices = self._prices.midway_to(supporting)
                continue
            mixed = master.solve()
            if mixed is None or lowest - mixed[0] <= max(max_gap / 10, 1e-10) * abs(lowest):
                break
            # The master's prices swing widely. Damp them while that still finds new proposals.
            damped = new_columns > 0
            prices = self._prices.midway_to(mixed[1]) if damped else mixed[1]
        return self._round_mix(search) if search.gap > max_gap else search

    def _round_mix(self, search: SearchState) -> SearchState:
        """Round the master's mix to a plan: at its median prices, and at its lowest, which sell
        most.
        """
        mix, served = self._master.best_mix()
        for quantile in (0.4999, 1e-7) if self._problem.min_sold else (0.4999,):
            steps = (np.cumsum(mix, axis=3) > quantile).argmax(axis=3)
            plan = best_shipments_within_limits(self._problem, steps, served > 0.5, self._prices)
            search = search.improved(plan)
        return search

    def steps_in_mix(self) -> Flags:
        """Mark the prices that the master's best mix uses, shape (countries, clusters, periods,
        steps).
        """
        return self._master.best_mix()[0] > 0

    def branch(
        self, search: SearchState, max_gap: float, deadline: float, most: int = _MOST_BRANCHES
    ) -> SearchState:
        """Narrow the gap by best-first branching on fractional prices, for at most `most` nodes."""
        problem, order = self._problem, count()
        waiting = [(-search.bound, next(order), self._price_bounds, self._prices)]
        plan, settled, self._use_allocation_prices = search.plan, -np.inf, False
        for _ in range(most):
            if (
                not waiting
                or SearchState(plan, -waiting[0][0]).gap <= max_gap
                or monotonic() > deadline
            ):
                break
            negated_bound, _, self._price_bounds, self._prices = heappop(waiting)
            cheapest = evaluate(problem, 0 * problem.cap, self._price_bounds.lowest)
            self._master.propose(cheapest.units, cheapest.steps, cheapest.sales)
            self._master.keep_within(self._price_bounds)
            found = self.tighten(SearchState(plan, -negated_bound), max_gap, deadline)
            plan = found.plan
            children = self._children() if found.gap > max_gap else ()
            for child in children:
                heappush(waiting, (-found.bound, next(order), child, self._prices))
            if not children:
                settled = max(settled, found.bound)
        return SearchState(plan, max(plan.gain, settled, *(-entry[0] for entry in waiting)))

    def _children(self) -> tuple[PriceBounds, ...]:
        """Split the current bounds on the price that matters most, or return nothing if
        none helps.
        """
        problem, (mix, _) = self._problem, self._master.best_mix()
        at_most = np.cumsum(mix, axis=3)
        fractionality = np.minimum(at_most, at_most[..., -1:] - at_most)
        if fractionality.max() > 1e-6:
            revenue_at_stake = (1e-3 + problem.demand * problem.ladder)[:, :, None] * (
                fractionality > 1e-6
            )
            choice = np.unravel_index(
                (fractionality * revenue_at_stake).argmax(), fractionality.shape
            )
            return self._price_bounds.split(problem, *map(int, choice))
        # Nothing is mixed, so what gap is left comes from clusters of equal regular price.
        solution = solve_subproblems(problem, self._price_bounds, self._unit_cost(self._prices))
        broken = np.argwhere(solution.bounding_steps > solution.steps)
        if not broken.size:
            return ()
        country, cluster, period = broken[0].tolist()
        step = int(solution.steps[country, cluster, period])
        return self._price_bounds.split(problem, country, cluster, period, step)

    def _unit_cost(self, prices: ShadowPrices) -> Floats:
        """Return the cost of a unit shipped at these shadow prices, shape (countries, clusters)."""
        stock_price = (prices.pooled + prices.local)[self._problem.dc_of]
        reward = prices.shipped + np.reshape(prices.country_minimum, (-1, 1))
        cost: Floats = self._problem.shipping_cost + stock_price - reward
        return cost

    def _price_out(self, prices: ShadowPrices) -> tuple[Ints, float, int]:
        """Solve the subproblems.

        Return their steps, the Lagrangian bound and the number of new columns.
        """
        problem = self._problem
        solution = solve_subproblems(
            problem, self._price_bounds, self._unit_cost(prices), prices.sold
        )
        earned, new_columns = solution.bound, self._propose(solution, prices)
        if problem.has_country_minimum:
            nothing = replace(problem, cap=0 * problem.cap)
            unserved = solve_subproblems(
                nothing, self._price_bounds, problem.shipping_cost, prices.sold
            )
            new_columns += self._propose(unserved, prices)
            earned = earned - prices.country_minimum * problem.min_country_units
            earned = np.maximum(earned, unserved.bound)
        bound = earned.sum() + ((prices.pooled + prices.local) * problem.dc_stock).sum()
        bound -= prices.sold * problem.min_sold + prices.shipped * problem.min_shipped
        return solution.steps, float(bound), new_columns

    def _propose(self, solution: SubproblemSolution, prices: ShadowPrices) -> int:
        margin, demand = margin_and_demand(self._problem, solution.steps)
        held = self._problem.stock + solution.units
        sales = take_in_order(profitable_demand(margin + prices.sold, demand), held)
        return self._master.propose(solution.units, solution.steps, sales)
