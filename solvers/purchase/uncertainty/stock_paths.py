"""Stock carried along each path of demand, with lost sales."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solvers.demand.auto import Forecast
from solvers.demand.auto.arrays import Index, Vector
from solvers.demand.history import Matrix
from solvers.purchase.inventory import Expiry, project
from solvers.purchase.uncertainty.delays import LeadTimes, longest_delay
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
    lots: Expiry | None = None
    """When the stock expires, if any does."""
    lead_times: LeadTimes | None = None
    """Given if any line's deliveries may be early or late."""
    life: Index | None = None
    """The periods for which today's order sells, where its waste matters, and else 0."""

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
    is_late: bool
    """Whether those two periods differ from path to path."""
    saleable: Matrix | None
    """Where waste matters: the most of today's order that sells before it expires, on each path."""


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
    none = np.zeros_like(supply.arrival)
    delay = longest_delay(supply.lead_times.spread) if supply.lead_times else none
    life = none if supply.life is None else supply.life
    timings = np.column_stack([supply.arrival, supply.next_arrival, delay, life])
    kinds, kind = np.unique(timings, axis=0, return_inverse=True)
    for number, (arrival, following, late, lasts) in enumerate(kinds.tolist()):
        alike, turns = np.flatnonzero(kind == number), 2 * following - arrival
        periods = min(max(turns, following + late, arrival + lasts), forecast.mean.shape[1])
        step = max(1, CELLS_AT_ONCE // (periods * PATHS))
        for first in range(0, len(alike), step):
            rows = alike[first : first + step]
            demand = demand_paths(forecast.take(rows), periods)
            due = supply.receipts[rows, :periods]
            receipts = np.pad(due, ((0, 0), (0, periods - due.shape[1]))).T[:, :, None]
            stock = np.repeat(supply.stock[rows, None].astype(float), PATHS, axis=1)
            if supply.lots:
                stock -= _expiring_unsold(supply.lots.take(rows), demand)
            if late and supply.lead_times:
                delays = supply.lead_times.paths(rows, 2 * periods)
                whole = carry(stock, _delayed(receipts, delays), demand)
                lost, turn = _late_turn(whole, delays, arrival, following)
            else:
                whole = carry(
                    stock,
                    receipts[: max(following, arrival + lasts)],
                    demand[: max(following, arrival + lasts)],
                )
                lost = whole.lost[arrival - 1] if arrival else np.zeros_like(stock)
                turn = Turn(whole.stock[arrival:following], whole.lost[arrival:following] - lost)
            saleable = whole.lost[: arrival + lasts][-1] - lost if lasts else None
            yield StockPaths(
                rows,
                demand[:turns],
                receipts[:turns],
                arrival,
                following,
                lost,
                turn,
                late > 0,
                saleable,
            )


def _expiring_unsold(lots: Expiry, demand: Paths) -> Matrix:
    """Return, by line and path, the stock on hand that expires before its turn to sell comes."""
    units, share = (each.T[: len(demand), :, None] for each in (lots.units, lots.share))
    sold = demand.cumsum(axis=0) - (1 - share) * demand
    return np.asarray(((units.cumsum(axis=0) - sold) * (units > 0)).max(axis=0).clip(0))


def _delayed(receipts: Paths, delays: Index) -> Paths:
    """Move the receipts of each period by a delay of their own, on each path."""
    periods, lines, _ = receipts.shape
    moved = np.zeros((periods + 1, lines, PATHS))
    line, path = np.indices((lines, PATHS), sparse=True)
    for period in np.flatnonzero(receipts.any(axis=(1, 2))).tolist():
        moved[(period + delays[period]).clip(0, periods), line, path] += receipts[period]
    return moved[:-1]


def _late_turn(whole: Turn, delays: Index, arrival: int, following: int) -> tuple[Matrix, Turn]:
    """Return what is lost before today's order comes, and its turn, where deliveries vary.

    On each path the turn runs from its arrival to that of any later order, and is empty if one
    overtakes it. It is sampled at as many periods as it has on average.
    """
    periods, length = len(whole.lost), following - arrival
    start = (arrival + delays[arrival]).clip(0, periods - 1)
    later = range(following, min(periods + 1 - int(delays.min()), len(delays)), length)
    stop = np.min([due + delays[due] for due in later or [following]], axis=0)
    span = (np.minimum(stop, periods) - start).clip(0)
    steps = -(-np.arange(1, length + 1)[:, None, None] * span // length)
    at = start + (steps - 1).clip(0)
    before = np.take_along_axis(whole.lost, (start - 1).clip(0)[None], axis=0)[0] * (start > 0)
    lost = (np.take_along_axis(whole.lost, at, axis=0) - before) * (span > 0)
    return before, Turn(np.take_along_axis(whole.stock, at, axis=0), lost)


def risk(forecast: Forecast, supply: Supply, units: Vector) -> Risk:
    """Return what may go wrong with each line if today's order is this many units."""
    figures = np.zeros((2, len(units)))
    for paths in stock_paths(forecast, supply):
        rows, before = paths.rows, paths.lost_before
        lost, _, _ = paths.turn.after(units[rows, None] * 1.0)
        figures[:, rows] = np.array([lost > 1e-6, before > 1e-6]).mean(axis=2)
    return Risk(*figures)
