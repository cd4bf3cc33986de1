"""Stock carried along each path of demand, with lost sales."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solvers.demand.auto import Forecast
from solvers.demand.auto.arrays import Index, Vector
from solvers.demand.history import Matrix
from solvers.purchase.inventory import project
from solvers.purchase.uncertainty.scenarios import PATHS, demand_paths

Paths = NDArray[np.float64]
"""By period, line and path."""
CELLS_AT_ONCE = 400_000


@dataclass(frozen=True)
class Supply:
    """What each line of a forecast has and can get. Periods count from 0, the plan date."""

    stock: Vector
    """On the morning of period 0, before receipts."""
    receipts: Matrix
    """Open orders by period, which arrive before its demand. Later periods have none."""
    arrival: Index
    """The period in which today's order arrives."""
    next_arrival: Index
    """The first later period in which another order can arrive."""
    multiple: Vector
    minimum: Index
    """An order is none, or at least this many multiples of `multiple` units."""

    @property
    def periods(self) -> int:
        """How far to forecast: through today's order's turn and the next order's."""
        return int((2 * self.next_arrival - self.arrival).max(initial=1))


@dataclass(frozen=True)
class Turn:
    """Some periods that an order has to serve, as they go on each path without it."""

    stock: Paths
    """At the end of each period."""
    lost: Paths
    """From the start of the turn to the end of each period."""

    def after(self, units: Matrix) -> tuple[Matrix, Matrix, Matrix]:
        """With an order, on each path: units lost, units held over all periods, and units left."""
        spare = np.maximum(units - self.lost, 0)
        spare += self.stock
        return np.maximum(self.lost[-1] - units, 0), spare.sum(axis=0), spare[-1]


@dataclass(frozen=True)
class StockPaths:
    """Lines that share their arrival periods."""

    rows: Index
    demand: Paths
    receipts: Paths
    arrival: int
    next_arrival: int
    lost_before: Matrix
    """Sales lost on each path before today's order can arrive."""
    turn: Turn
    """From the arrival of today's order to the eve of the next."""


@dataclass(frozen=True)
class Risk:
    """Of each line, from the arrival of today's order to the eve of the next."""

    chance_of_running_out: Vector
    chance_before_arrival: Vector
    """Of running out before today's order arrives, which no order can change."""


def carry(opening: Matrix, receipts: Paths, demand: Paths) -> Turn:
    """Project the stock along every path."""
    return Turn(*project(opening, receipts, demand, axis=0))


def stock_paths(forecast: Forecast, supply: Supply) -> Iterator[StockPaths]:
    """Covers every line once, a few at a time."""
    if (supply.arrival < 0).any() or (supply.next_arrival <= supply.arrival).any():
        raise ValueError("Each line's next arrival must come after that of today's order.")
    if supply.next_arrival.max(initial=0) > forecast.mean.shape[1]:
        raise ValueError(f"The forecast is too short: these lines need {supply.periods} periods.")
    timings = np.column_stack([supply.arrival, supply.next_arrival])
    for arrival, following in np.unique(timings, axis=0).tolist():
        alike = np.flatnonzero((supply.arrival == arrival) & (supply.next_arrival == following))
        periods = min(2 * following - arrival, forecast.mean.shape[1])
        step = max(1, CELLS_AT_ONCE // (periods * PATHS))
        for first in range(0, len(alike), step):
            rows = alike[first : first + step]
            demand = demand_paths(forecast.take(rows), periods)
            due = supply.receipts[rows, :periods]
            receipts = np.pad(due, ((0, 0), (0, periods - due.shape[1]))).T[:, :, None]
            stock = np.repeat(supply.stock[rows, None].astype(float), PATHS, axis=1)
            lost = np.zeros_like(stock)
            if arrival:
                waiting = carry(stock, receipts[:arrival], demand[:arrival])
                stock, lost = waiting.stock[-1], waiting.lost[-1]
            turn = carry(stock, receipts[arrival:following], demand[arrival:following])
            yield StockPaths(rows, demand, receipts, arrival, following, lost, turn)


def risk(forecast: Forecast, supply: Supply, units: Vector) -> Risk:
    """Return what may go wrong with each line if today's order is this many units."""
    figures = np.zeros((2, len(units)))
    for paths in stock_paths(forecast, supply):
        rows, before = paths.rows, paths.lost_before
        lost, _, _ = paths.turn.after(units[rows, None] * 1.0)
        figures[:, rows] = np.array([lost > 1e-6, before > 1e-6]).mean(axis=2)
    return Risk(*figures)
