"""The source's two heuristics, kept within the price rules, the caps and the stock."""

import numpy as np

from solvers.clearance.arrays import Floats, Ints, ratio, round_up, take_in_order
from solvers.clearance.countries.problem import CountryPlan, CountryProblem, widest_bounds
from solvers.clearance.countries.profit import evaluate, margin_and_demand, under_minimum


def step_down(problem: CountryProblem) -> Ints:
    """Start at the highest price allowed, and go one step lower each period (Algorithm 11)."""
    steps: Ints = np.maximum(widest_bounds(problem).highest - np.arange(problem.periods), 0)
    return steps


def balance(problem: CountryProblem) -> CountryPlan:
    """Ship demand minus stock, sharing scarce stock in proportion (Algorithm 12)."""
    steps = step_down(problem)
    wanted = _shortfall(problem, margin_and_demand(problem, steps)[1])[..., -1]
    stock = problem.dc_stock.sum(axis=0)
    shares = wanted * np.minimum(ratio(stock, wanted.sum(axis=0)), 1)
    units = np.diff(round_up(np.cumsum(shares, axis=0)), axis=0, prepend=0)
    return _within_minimum(problem, units, steps)


def greedy(problem: CountryProblem) -> CountryPlan:
    """Stage by stage, serve the country with the largest revenue first (Algorithm 13)."""
    steps = step_down(problem)
    margin, demand = margin_and_demand(problem, steps)
    revenue = (margin + problem.salvage_price[:, None]) * demand
    wanted = np.diff(_shortfall(problem, demand), axis=2, prepend=0)
    units = np.zeros_like(problem.cap)
    for cluster, stock in enumerate(problem.dc_stock.sum(axis=0)):
        for stage in range(demand.shape[2]):
            order = np.argsort(-revenue[:, cluster, stage], kind="stable")
            left = stock - units[:, cluster].sum()
            units[order, cluster] += take_in_order(wanted[order, cluster, stage], left)
    return _within_minimum(problem, units, steps)


def _shortfall(problem: CountryProblem, demand: Floats) -> Ints:
    """Return the units that a country lacks up to the end of each stage, within its cap."""
    lacking = round_up(np.cumsum(demand, axis=2) - problem.stock[..., None])
    return np.clip(lacking, 0, problem.cap[..., None])


def _within_minimum(problem: CountryProblem, units: Ints, steps: Ints) -> CountryPlan:
    units[under_minimum(problem, units)] = 0
    return evaluate(problem, units, steps)


HEURISTICS = {"balance": balance, "greedy": greedy}
