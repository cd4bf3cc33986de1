"""The Lagrangian search: price the DCs' stock until the countries want no more than there is."""

from dataclasses import replace
from heapq import heappop, heappush
from itertools import count
from time import monotonic

import numpy as np

from solvers.clearance.arrays import Flags, Floats, Ints, take_in_order
from solvers.clearance.countries.allocation import ShadowPrices
from solvers.clearance.countries.earnings import evaluate, meets_limits, stage_offers, worthwhile
from solvers.clearance.countries.master import Master
from solvers.clearance.countries.paths import MOST_PATHS, Replies, best_replies, count_paths
from solvers.clearance.countries.problem import CountryPlan, CountryProblem, Search
from solvers.clearance.countries.shipping import ship_for, ship_within_limits
from solvers.clearance.countries.window import Window, full_window

_MOST_ROUNDS = 200
_MOST_BRANCHES = 2000


def can_list_paths(problem: CountryProblem) -> bool:
    return count_paths(int(problem.top_step.max()), problem.periods) <= MOST_PATHS


class Relaxation:
    """Improves a plan that meets the limits, and its bound."""

    def __init__(self, problem: CountryProblem, start: CountryPlan) -> None:
        self._problem, self._window = problem, full_window(problem)
        self._master = Master(problem)
        self._master.propose(start.units, start.steps, start.sales)
        _, self._prices = ship_for(problem, start.steps)
        self._following = not problem.has_side_limits

    def tighten(self, search: Search, max_gap: float, deadline: float) -> Search:
        """Move the stock prices until the gap is small enough or the bound can fall no further."""
        problem, master = self._problem, self._master
        prices, lowest, damped = self._prices, np.inf, True
        for _ in range(_MOST_ROUNDS):
            steps, bound, news = self._ask_countries(prices)
            plan, supporting = ship_for(problem, steps)
            news += master.propose(plan.units, plan.steps, plan.sales)
            search = search.improved(plan if meets_limits(problem, plan) else None, bound)
            # The prices that support the last plan are a quick guide, but need not converge.
            self._following &= bound < lowest
            if bound < lowest:
                self._prices, lowest = prices, bound
            if search.gap <= max_gap or monotonic() > deadline or not (news or damped):
                break
            if self._following:
                prices = self._prices.midway_to(supporting)
                continue
            mixed = master.solve()
            if mixed is None or lowest - mixed[0] <= max(max_gap / 10, 1e-10) * abs(lowest):
                break
            # The master's prices swing widely. Damp them while that still finds new proposals.
            damped = news > 0
            prices = self._prices.midway_to(mixed[1]) if damped else mixed[1]
        return self._round_mix(search) if search.gap > max_gap else search

    def _round_mix(self, search: Search) -> Search:
        """Try the median prices of the master's mix, and its lowest, which sell enough."""
        mix, served = self._master.best_mix()
        for quantile in (0.4999, 1e-7) if self._problem.min_sold else (0.4999,):
            steps = (np.cumsum(mix, axis=3) > quantile).argmax(axis=3)
            plan = ship_within_limits(self._problem, steps, served > 0.5, self._prices)
            search = search.improved(plan)
        return search

    def promising_prices(self) -> Flags:
        """By country, cluster, period and step: those in the master's best mix."""
        return self._master.best_mix()[0] > 0

    def branch(
        self, search: Search, max_gap: float, deadline: float, most: int = _MOST_BRANCHES
    ) -> Search:
        """Close the gap by splitting on prices that the master mixes."""
        problem, order = self._problem, count()
        waiting = [(-search.bound, next(order), self._window, self._prices)]
        plan, settled, self._following = search.plan, -np.inf, False
        for _ in range(most):
            if not waiting or Search(plan, -waiting[0][0]).gap <= max_gap or monotonic() > deadline:
                break
            negated_bound, _, self._window, self._prices = heappop(waiting)
            cheapest = evaluate(problem, 0 * problem.cap, self._window.lowest)
            self._master.propose(cheapest.units, cheapest.steps, cheapest.sales)
            self._master.keep_within(self._window)
            found = self.tighten(Search(plan, -negated_bound), max_gap, deadline)
            plan = found.plan
            halves = self._halves() if found.gap > max_gap else ()
            for half in halves:
                heappush(waiting, (-found.bound, next(order), half, self._prices))
            if not halves:
                settled = max(settled, found.bound)
        return Search(plan, max(plan.gain, settled, *(-entry[0] for entry in waiting)))

    def _halves(self) -> tuple[Window, ...]:
        problem, (mix, _) = self._problem, self._master.best_mix()
        at_most = np.cumsum(mix, axis=3)
        doubt = np.minimum(at_most, at_most[..., -1:] - at_most)
        if doubt.max() > 1e-6:
            stake = (1e-3 + problem.demand * problem.ladder)[:, :, None] * (doubt > 1e-6)
            choice = np.unravel_index((doubt * stake).argmax(), doubt.shape)
            return self._window.split(problem, *map(int, choice))
        # Nothing is mixed, so what gap is left comes from clusters of equal regular price.
        replies = best_replies(problem, self._window, self._unit_cost(self._prices))
        broken = np.argwhere(replies.bounding_steps > replies.steps)
        if not broken.size:
            return ()
        country, cluster, period = broken[0].tolist()
        step = int(replies.steps[country, cluster, period])
        return self._window.split(problem, country, cluster, period, step)

    def _unit_cost(self, prices: ShadowPrices) -> Floats:
        stock_price = (prices.pooled + prices.local)[self._problem.dc_of]
        reward = prices.shipped + np.reshape(prices.topped_up, (-1, 1))
        cost: Floats = self._problem.shipping_cost + stock_price - reward
        return cost

    def _ask_countries(self, prices: ShadowPrices) -> tuple[Ints, float, int]:
        """Give the steps they choose, the bound that proves, and the count of new proposals."""
        problem = self._problem
        replies = best_replies(problem, self._window, self._unit_cost(prices), prices.sold)
        earned, news = replies.bound, self._propose(replies, prices)
        if problem.has_country_minimum:
            nothing = replace(problem, cap=0 * problem.cap)
            unserved = best_replies(nothing, self._window, problem.shipping_cost, prices.sold)
            news += self._propose(unserved, prices)
            earned = earned - prices.topped_up * problem.min_country_units
            earned = np.maximum(earned, unserved.bound)
        bound = earned.sum() + ((prices.pooled + prices.local) * problem.dc_stock).sum()
        bound -= prices.sold * problem.min_sold + prices.shipped * problem.min_shipped
        return replies.steps, float(bound), news

    def _propose(self, replies: Replies, prices: ShadowPrices) -> int:
        margin, demand = stage_offers(self._problem, replies.steps)
        held = self._problem.stock + replies.units
        sales = take_in_order(worthwhile(margin + prices.sold, demand), held)
        return self._master.propose(replies.units, replies.steps, sales)
