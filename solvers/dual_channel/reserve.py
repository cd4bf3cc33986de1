"""Periodic joint orders: the base cycle, and each item's multiple of it."""

import time

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtri

from schemas.dual_channel.settings import Multiples
from solvers.dual_channel.picking import normal_density
from solvers.dual_channel.problem import YEAR_DAYS, Floats, JointCycle, ReserveItems
from solvers.solution import Quality

SHORTEST_CYCLE = 1 / YEAR_DAYS
_PROVEN_GAP = 1e-8
_FIRST_CELLS = 27
_SCAN_STEP = 0.1


def safety_factor(items: ReserveItems, review: Floats) -> Floats:
    risk = items.holding_cost * review / np.maximum(items.shortage_cost, 1e-100)
    z: Floats = np.abs(ndtri(np.minimum(risk, 0.5)))
    return z


def item_costs(items: ReserveItems, review: Floats) -> Floats:
    """Yearly, when reviewed that often. The last term is shortage and safety stock together."""
    per_order = items.order_cost
    if items.demand_sd.any():
        spread = items.demand_sd * np.sqrt(review + items.lead_time)
        at_risk = spread * normal_density(safety_factor(items, review))
        per_order = per_order + items.shortage_cost * at_risk
    return per_order / review + items.annual_demand * items.holding_cost * review / 2


class _Choices:
    """The best multiples for any cycle. One of them lies next to a dip in the item's cost."""

    def __init__(self, items: ReserveItems, order_cost: float, multiples: Multiples) -> None:
        self.order_cost, self.multiples = order_cost, multiples
        self.owner, self.dips = _dips(items)
        self.items = items.take(self.owner)
        self.firsts = np.flatnonzero(np.diff(self.owner, prepend=-1))
        self.unconstrained = self._sum_of_least(item_costs(self.items, self.dips))

    def cost(self, cycle: float) -> float:
        costs = item_costs(self.items, self._neighbours(cycle) * cycle)
        return self.order_cost / cycle + self._sum_of_least(costs.min(axis=0))

    def best(self, cycle: float) -> Floats:
        options = self._neighbours(cycle)
        costs = item_costs(self.items, options * cycle)
        ranked = np.lexsort((costs.min(axis=0), self.owner))[self.firsts]
        chosen: Floats = options[costs.argmin(axis=0)[ranked], ranked]
        return chosen

    def _neighbours(self, cycle: float) -> Floats:
        ideal = np.maximum(self.dips / cycle, 1)
        if self.multiples == "any":
            below = np.floor(ideal)
            return np.array([below, below + 1])
        below = np.exp2(np.floor(np.log2(ideal)))
        return np.array([below, 2 * below])

    def _sum_of_least(self, costs: Floats) -> float:
        return float(np.minimum.reduceat(costs, self.firsts).sum())


def plan_reserve(
    items: ReserveItems,
    order_cost: float,
    multiples: Multiples = "power-of-two",
    fixed_cycle: float | None = None,
    time_limit_seconds: float = 60,
) -> JointCycle:
    """There must be at least one item."""
    deadline = time.monotonic() + time_limit_seconds
    choices = _Choices(items, order_cost, multiples)
    cycle, bound = (fixed_cycle, np.inf) if fixed_cycle else _search(choices, items, deadline)
    multiple = choices.best(cycle).astype(np.int64)
    if not fixed_cycle:
        shared = int(np.gcd.reduce(multiple))
        multiple //= shared
        cycle = _settle(items, order_cost, multiple.astype(np.float64), cycle * shared)
    review = multiple.astype(np.float64) * cycle
    z = np.where(items.demand_sd > 0, safety_factor(items, review), 0)
    exposed = review + items.lead_time
    level = items.annual_demand * exposed + z * items.demand_sd * np.sqrt(exposed)
    costs = item_costs(items, review)
    total = order_cost / cycle + float(costs.sum())
    quality = Quality.of(total, min(bound, total), _PROVEN_GAP)
    return JointCycle(cycle, multiple, z, level, costs, quality)


def _search(choices: _Choices, items: ReserveItems, deadline: float) -> tuple[float, float]:
    """Branch and bound on the cycle's logarithm. Give the best cycle, and a bound on the cost.

    On that scale no cost's second derivative exceeds the cost itself, so at a distance w from the
    optimum the cost is at most cosh(w) times the optimal one.
    """
    best, cycle = choices.cost(SHORTEST_CYCLE), SHORTEST_CYCLE
    # With a longer cycle, holding alone would cost more.
    longest = 2 * best / float(items.annual_demand @ items.holding_cost)
    reach = max(np.log(longest / cycle), 0) / (2 * _FIRST_CELLS)
    centres = np.log(cycle) + reach * np.arange(1, 2 * _FIRST_CELLS, 2)
    costs = np.array([choices.cost(each) for each in np.exp(centres)])
    while True:
        if costs.min() < best:
            best, cycle = float(costs.min()), float(np.exp(centres[costs.argmin()]))
        unconstrained = choices.unconstrained + choices.order_cost / np.exp(centres + reach)
        bounds = np.maximum(costs / np.cosh(reach), unconstrained)
        hopeful = bounds < best * (1 - _PROVEN_GAP / 2)
        bound = min(best, float(bounds.min()))
        if not hopeful.any():
            return cycle, bound
        centres, costs, reach = centres[hopeful], costs[hopeful], reach / 3
        sides = np.concatenate([centres - 2 * reach, centres + 2 * reach])
        found = [choices.cost(each) for each in np.exp(sides) if time.monotonic() < deadline]
        if len(found) < len(sides):
            return cycle, bound
        centres, costs = np.concatenate([centres, sides]), np.concatenate([costs, found])


def _settle(items: ReserveItems, order_cost: float, multiple: Floats, cycle: float) -> float:
    """The cost is flat at its optimum, so the search leaves the cycle's last digits open."""

    def cost(trial: float) -> float:
        return order_cost / trial + float(item_costs(items, multiple * trial).sum())

    limits = (max(0.99 * cycle, SHORTEST_CYCLE), 1.01 * cycle)
    found = minimize_scalar(cost, bounds=limits, method="bounded", options={"xatol": 1e-10})
    return min(cycle, float(found.x), key=cost)


def _dips(items: ReserveItems) -> tuple[np.ndarray, Floats]:
    """Each local minimum of an item's cost: the item, and the review period. Most have one."""
    shortest = np.full(len(items.order_cost), SHORTEST_CYCLE)
    longest = 2 * item_costs(items, shortest) / (items.annual_demand * items.holding_cost)
    span = np.log(longest.max() / SHORTEST_CYCLE)
    grid = np.log(SHORTEST_CYCLE) + np.arange(0, span + 2 * _SCAN_STEP, _SCAN_STEP)
    costs = np.array([item_costs(items, np.exp(at)) for at in grid]).T
    costs = np.pad(costs, ((0, 0), (1, 1)), constant_values=np.inf)
    owner, at = np.nonzero((costs[:, 1:-1] < costs[:, :-2]) & (costs[:, 1:-1] <= costs[:, 2:]))
    owners, centre, reach = items.take(owner), grid[at], _SCAN_STEP
    while reach > 1e-7:
        reach /= 2
        trials = np.maximum(centre + reach * np.array([[0], [-1], [1]]), grid[0])
        centre = trials[item_costs(owners, np.exp(trials)).argmin(axis=0), np.arange(len(owner))]
    return owner, np.exp(centre)
