"""The Lagrangian subproblem: each country's best markdowns and shipments at given stock prices.

A *path* is a ladder step for each period, never rising. Every path is valued for every cluster, and
dynamic programming chains a group's clusters from the cheapest to the dearest.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement
from math import comb

import numpy as np

from solvers.clearance.arrays import Flags, Floats, Ints
from solvers.clearance.countries.problem import CountryProblem, PriceBounds

MOST_PATHS = 400_000
"""A ladder with more paths than this is left to SCIP."""
_BATCH_VALUES = 30_000
"""Arrays of this size stay in the processor's cache."""


@dataclass(frozen=True, eq=False)
class _Paths:
    """All the price paths of one ladder, and which lie just below which."""

    steps: Ints
    """The ladder steps, shape (paths, periods), sorted by the first step."""
    levels: list[tuple[Ints, Ints]]
    """For each sum of steps, from the lowest: its paths, and the paths one step below each."""

    def best_at_or_below(self, value: Floats) -> Floats:
        """Return the best value among the paths that are nowhere above each path, shape (rows,
        paths).
        """
        best = value.copy()
        for paths, lower in self.levels:
            best[:, paths] = np.maximum(best[:, paths], best[:, lower].max(axis=1))
        return best

    def between(self, lowest: Ints, highest: Ints) -> Flags:
        """Mark the paths within bounds of shape (countries, periods), giving shape (countries,
        paths).
        """
        inside = np.ones((len(lowest), len(self.steps)), dtype=bool)
        for period, step in enumerate(self.steps.T):
            inside &= (step >= lowest[:, [period]]) & (step <= highest[:, [period]])
        return inside


@dataclass(frozen=True, eq=False)
class SubproblemSolution:
    """What each country would choose if it could buy any DC stock at the given prices."""

    units: Ints
    """The units bought, shape (countries, clusters)."""
    steps: Ints
    """Ladder steps that keep the price rules, shape (countries, clusters, periods)."""
    bound: Floats
    """An upper bound on what each country can earn within the rules, shape (countries,)."""
    bounding_steps: Ints
    """The steps that earn the bound. They differ from `steps` only where regular prices tie."""


def count_paths(top_step: int, periods: int) -> int:
    """Return the number of non-rising paths over the steps 0 to `top_step`."""
    return comb(top_step + periods, periods)


def falling_paths(top_step: int, periods: int) -> list[tuple[int, ...]]:
    """List all non-rising paths over the steps 0 to `top_step`, the lowest first."""
    return list(combinations_with_replacement(range(top_step, -1, -1), periods))[::-1]


@lru_cache(maxsize=16)
def _list_paths(top_step: int, periods: int) -> _Paths:
    listed = falling_paths(top_step, periods)
    number = {path: index for index, path in enumerate(listed)}
    lower = np.array(
        [
            [
                number.get((*path[:at], path[at] - 1, *path[at + 1 :]), own)
                for path, own in number.items()
            ]
            for at in range(periods)
        ]
    )
    steps = np.array(listed, dtype=np.int64, order="F")
    height = steps.sum(axis=1)
    levels = (np.flatnonzero(height == level) for level in range(1, height.max() + 1))
    return _Paths(steps, [(paths, lower[:, paths]) for paths in levels])


def solve_subproblems(
    problem: CountryProblem, price_bounds: PriceBounds, unit_cost: Floats, sale_bonus: float = 0.0
) -> SubproblemSolution:
    """Solve every country's subproblem within the price bounds.

    `unit_cost` is charged for each unit shipped, shape (countries, clusters), and `sale_bonus` is
    earned on each unit sold.
    """
    units, steps, bounding = 0 * problem.cap, 0 * price_bounds.lowest, 0 * price_bounds.lowest
    total = np.zeros(len(units))
    for group in problem.groups:
        paths = _list_paths(int(problem.top_step[:, group].max()), problem.periods)
        batch = max(1, _BATCH_VALUES // len(paths.steps))
        for first in range(0, len(units), batch):
            rows = np.arange(first, min(first + batch, len(units)))
            ranked = group[np.argsort(-problem.regular_price[rows][:, group], kind="stable")].T
            cells = [(rows, clusters) for clusters in ranked]
            valued = [_value_paths(problem, c, paths, unit_cost[c], sale_bonus) for c in cells]
            value = np.stack([value for value, _ in valued])
            for rank, cell in enumerate(cells):
                value[rank][
                    ~paths.between(price_bounds.lowest[cell], price_bounds.highest[cell])
                ] = -np.inf
            chosen, loose, bound = _chain(paths, value, problem.regular_price[rows, ranked])
            total[rows] += bound
            bounding[rows, ranked] = paths.steps[loose]
            for cell, (_, wanted), path in zip(cells, valued, chosen, strict=True):
                units[cell], steps[cell] = wanted[rows - first, path], paths.steps[path]
    return SubproblemSolution(units, steps, total, bounding)


def _value_paths(
    problem: CountryProblem, cells: tuple[Ints, Ints], paths: _Paths, cost: Floats, bonus: float
) -> tuple[Floats, Floats]:
    """Return the most that one cluster earns on each path, and the units that it then buys.

    Both have shape (countries, paths).
    """
    top, cost = problem.top_step[cells], cost[:, None]
    steps = paths.steps[: count_paths(int(top.max()), problem.periods)]
    stock, cap = problem.stock[cells][:, None], problem.cap[cells][:, None]
    floor = problem.salvage_price[cells[1]][:, None] - bonus
    ladder, demand = problem.ladder[cells], problem.demand[cells]
    regular = np.maximum(problem.regular_price[cells][:, None] - floor, 0)
    stages = [(regular, problem.regular_demand[cells][:, None])]
    for period, step in enumerate(steps.T):
        margin = np.maximum(ladder * problem.revenue_factor[period] - floor, 0)
        wanted = demand * problem.demand_factor[period]
        stages.append((margin.take(step, axis=1), wanted.take(step, axis=1)))

    # Buy for the stages that pay for it. The best whole number is next to that amount.
    paying = sum(wanted * (margin > cost) for margin, wanted in stages)
    fewer = np.where(cost < 0, cap, np.clip(np.floor(paying - stock), 0, cap))
    options = np.stack([fewer, np.minimum(fewer + 1, cap)])
    left, earned = stock + options, -cost * options
    for margin, wanted in stages:
        sold = np.minimum(left, wanted)
        left -= sold
        sold *= margin
        earned += sold
    value = np.full((len(top), len(paths.steps)), -np.inf)
    value[:, : len(steps)] = earned.max(axis=0)
    return value, np.where(earned[1] > earned[0], options[1], options[0])


def _chain(paths: _Paths, value: Floats, regular_price: Floats) -> tuple[Ints, Ints, Floats]:
    """Choose a path by rank (dearest first) and country, and bound the sum of their values.

    Each cluster is tied to one cluster of the next higher regular price. Where regular prices
    differ, that is the whole rule. Where some are equal it is a relaxation, so the bound holds.
    """
    ranks = np.arange(len(regular_price))[:, None]
    dearer = (regular_price[None] > regular_price[:, None]).sum(axis=1)
    bound = np.zeros(regular_price.shape[1])
    for rank in reversed(range(len(ranks))):
        tied = dearer[rank] > 0
        bound[~tied] += value[rank, ~tied].max(axis=1)
        if tied.any():
            value[dearer[rank, tied] - 1, tied] += paths.best_at_or_below(value[rank, tied])
    chosen = _choose(paths, value, ranks < dearer[:, None])
    if (dearer == ranks).all():
        return chosen, chosen, bound
    return chosen, _choose(paths, value, ranks == dearer[:, None] - 1), bound


def _choose(paths: _Paths, value: Floats, stays_under: Flags) -> Ints:
    """Give each rank in turn its best path under those of the ranks that it must stay under."""
    chosen = np.zeros(value.shape[:2], dtype=np.int64)
    for rank, above in enumerate(stays_under):
        ceiling = np.where(above[..., None], paths.steps[chosen], paths.steps[-1]).min(axis=0)
        inside = paths.between(0 * ceiling, ceiling)
        chosen[rank] = np.where(inside, value[rank], -np.inf).argmax(axis=1)
    return chosen
