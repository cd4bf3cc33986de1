"""The joint replenishment problem: choose a base cycle, and each item's multiple of it."""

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
    """Return each item's best safety factor, never below 0, for a review period in years."""
    risk = items.holding_cost * review / np.maximum(items.shortage_cost, 1e-100)
    z: Floats = np.abs(ndtri(np.minimum(risk, 0.5)))
    return z


def item_costs(items: ReserveItems, review: Floats) -> Floats:
    """Return each item's yearly cost of ordering, holding and shortage at these review periods."""
    per_order = items.order_cost
    if items.demand_sd.any():
        spread = items.demand_sd * np.sqrt(review + items.lead_time)
        at_risk = spread * normal_density(safety_factor(items, review))
        per_order = per_order + items.shortage_cost * at_risk
    return per_order / review + items.annual_demand * items.holding_cost * review / 2


class _MultipleChooser:
    """Finds the best multiples for any base cycle.

    An item's lies next to a local minimum of its cost.
    """

    def __init__(self, items: ReserveItems, order_cost: float, multiples: Multiples) -> None:
        self.order_cost, self.multiples = order_cost, multiples
        self.owner, self.minima = _local_minima(items)
        self.items = items.take(self.owner)
        self.firsts = np.flatnonzero(np.diff(self.owner, prepend=-1))
        self.unconstrained = self._sum_of_least(item_costs(self.items, self.minima))

    def cost(self, cycle: float) -> float:
        """Return the total yearly cost of this base cycle, with the best multiples."""
        costs = item_costs(self.items, self._neighbours(cycle) * cycle)
        return self.order_cost / cycle + self._sum_of_least(costs.min(axis=0))

    def best(self, cycle: float) -> Floats:
        """Return each item's best multiple of this base cycle."""
        options = self._neighbours(cycle)
        costs = item_costs(self.items, options * cycle)
        ranked = np.lexsort((costs.min(axis=0), self.owner))[self.firsts]
        chosen: Floats = options[costs.argmin(axis=0)[ranked], ranked]
        return chosen

    def _neighbours(self, cycle: float) -> Floats:
        ideal = np.maximum(self.minima / cycle, 1)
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
    """Return the joint ordering policy of least yearly cost, for at least one item.

    `order_cost` is paid once per base cycle. `fixed_cycle`, in years, leaves only the multiples to
    choose.
    """
    deadline = time.monotonic() + time_limit_seconds
    choices = _MultipleChooser(items, order_cost, multiples)
    cycle, bound = (fixed_cycle, np.inf) if fixed_cycle else _search(choices, items, deadline)
    multiple = choices.best(cycle).astype(np.int64)
    if not fixed_cycle:
        shared = int(np.gcd.reduce(multiple))
        multiple //= shared
        cycle = _refine_cycle(items, order_cost, multiple.astype(np.float64), cycle * shared)
    review = multiple.astype(np.float64) * cycle
    z = np.where(items.demand_sd > 0, safety_factor(items, review), 0)
    protection_interval = review + items.lead_time
    level = items.annual_demand * protection_interval + z * items.demand_sd * np.sqrt(
        protection_interval
    )
    costs = item_costs(items, review)
    total = order_cost / cycle + float(costs.sum())
    quality = Quality.of(total, min(bound, total), _PROVEN_GAP)
    return JointCycle(cycle, multiple, z, level, costs, quality)


def _search(choices: _MultipleChooser, items: ReserveItems, deadline: float) -> tuple[float, float]:
    """Return the best base cycle and a lower bound on cost, by branch and bound on its logarithm.

    On that scale no cost's second derivative exceeds the cost itself, so at a distance w from the
    optimum the cost is at most cosh(w) times the optimal one.
    """
    best, cycle = choices.cost(SHORTEST_CYCLE), SHORTEST_CYCLE
    # With a longer cycle, holding alone would cost more.
    longest = 2 * best / float(items.annual_demand @ items.holding_cost)
    half_width = max(np.log(longest / cycle), 0) / (2 * _FIRST_CELLS)
    centres = np.log(cycle) + half_width * np.arange(1, 2 * _FIRST_CELLS, 2)
    costs = np.array([choices.cost(each) for each in np.exp(centres)])
    while True:
        if costs.min() < best:
            best, cycle = float(costs.min()), float(np.exp(centres[costs.argmin()]))
        unconstrained = choices.unconstrained + choices.order_cost / np.exp(centres + half_width)
        bounds = np.maximum(costs / np.cosh(half_width), unconstrained)
        promising = bounds < best * (1 - _PROVEN_GAP / 2)
        bound = min(best, float(bounds.min()))
        if not promising.any():
            return cycle, bound
        centres, costs, half_width = centres[promising], costs[promising], half_width / 3
        sides = np.concatenate([centres - 2 * half_width, centres + 2 * half_width])
        found = [choices.cost(each) for each in np.exp(sides) if time.monotonic() < deadline]
        if len(found) < len(sides):
            return cycle, bound
        centres, costs = np.concatenate([centres, sides]), np.concatenate([costs, found])


def _refine_cycle(items: ReserveItems, order_cost: float, multiple: Floats, cycle: float) -> float:
    """Refine the cycle for fixed multiples, since the search leaves its last digits open."""

    def cost(trial: float) -> float:
        return order_cost / trial + float(item_costs(items, multiple * trial).sum())

    limits = (max(0.99 * cycle, SHORTEST_CYCLE), 1.01 * cycle)
    found = minimize_scalar(cost, bounds=limits, method="bounded", options={"xatol": 1e-10})
    return min(cycle, float(found.x), key=cost)


def _local_minima(items: ReserveItems) -> tuple[np.ndarray, Floats]:
    """Return the item and the review period of each local minimum of cost. Most items have one."""
    shortest = np.full(len(items.order_cost), SHORTEST_CYCLE)
    longest = 2 * item_costs(items, shortest) / (items.annual_demand * items.holding_cost)
    span = np.log(longest.max() / SHORTEST_CYCLE)
    grid = np.log(SHORTEST_CYCLE) + np.arange(0, span + 2 * _SCAN_STEP, _SCAN_STEP)
    costs = np.array([item_costs(items, np.exp(at)) for at in grid]).T
    costs = np.pad(costs, ((0, 0), (1, 1)), constant_values=np.inf)
    owner, at = np.nonzero((costs[:, 1:-1] < costs[:, :-2]) & (costs[:, 1:-1] <= costs[:, 2:]))
    owners, centre, half_width = items.take(owner), grid[at], _SCAN_STEP
    while half_width > 1e-7:
        half_width /= 2
        trials = np.maximum(centre + half_width * np.array([[0], [-1], [1]]), grid[0])
        centre = trials[item_costs(owners, np.exp(trials)).argmin(axis=0), np.arange(len(owner))]
    return owner, np.exp(centre)
