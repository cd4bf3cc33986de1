"""How much a line will sell in the days after each period: its targets and its ceilings."""

import numpy as np
from numpy.typing import NDArray

from solvers.demand.history import Matrix

Vector = NDArray[np.float64]


def demand_ahead(demand: Matrix, days_in_period: Vector, days: Vector, periods: int) -> Matrix:
    """The demand of each line's next `days` days, from the end of each of the first periods.

    Days are counted as `days_in_period` counts them. Past the forecast, its mean goes on.
    """
    elapsed = np.concatenate([[0.0], days_in_period.cumsum()])
    sold = np.concatenate([np.zeros((len(demand), 1)), demand.cumsum(axis=1)], axis=1)
    ahead = np.full((len(demand), periods), np.inf)
    for span in np.unique(days[~np.isnan(days)]):
        rows = np.flatnonzero(days == span)
        until = elapsed[1 : periods + 1] + max(span, 0)
        within = np.minimum(until, elapsed[-1])
        last = (elapsed.searchsorted(within) - 1).clip(0)
        part = (within - elapsed[last]) / np.maximum(days_in_period[last], 1)
        beyond = (until - within) / max(elapsed[-1], 1)
        total = sold[rows][:, last] + part * demand[rows][:, last] + beyond * sold[rows][:, -1:]
        ahead[rows] = (total - sold[rows][:, 1 : periods + 1]).clip(0)
    return ahead.round(6)


def days_of_stock(stock: Vector, demand: Matrix, open_days: Vector) -> Vector:
    """How many open days each line's stock lasts. Infinite without demand."""
    before = demand.cumsum(axis=1) - demand
    with np.errstate(divide="ignore", invalid="ignore"):
        served = np.where(demand > 0, (stock[:, None] - before) / demand, stock[:, None] > before)
        total = demand.sum(axis=1)
        beyond = (stock - total).clip(0) / total * open_days.sum()
    return np.where(total > 0, (served.clip(0, 1) * open_days).sum(axis=1) + beyond, np.inf)
