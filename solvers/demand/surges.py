"""Finds lines whose last week sold far more than usual, for no known reason."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvers.demand.history import DemandHistory, Matrix

_TIMES_THE_USUAL = 3
_TIMES_THE_BEST = 1.5
_WEEKS_COMPARED = 8
_LEAST_WEEKS = 3
_DEVIATIONS = 6
"""A count this many standard deviations above the usual is no accident."""


class Surge(NamedTuple):
    line: int
    units: float
    usual: float
    """Both are units a week."""


def unexplained_surges(history: DemandHistory) -> Iterator[Surge]:
    """Yield the surges, the largest first, that neither a promotion nor last year explains."""
    week, periods = 7 // history.period_days, history.units.shape[1]
    if not week or periods < (1 + _LEAST_WEEKS) * week:
        return
    weeks = _weeks(history.units, week, 0, 1 + _WEEKS_COMPARED)
    last, before = weeks[:, -1], weeks[:, :-1]
    rows = np.flatnonzero(np.count_nonzero(~np.isnan(before), axis=1) >= _LEAST_WEEKS)
    rows = rows[last[rows] > _TIMES_THE_BEST * np.nanmax(before[rows], axis=1, initial=0)]
    if known := history.known:
        in_last_week = (known.period >= periods - week) & (known.period < periods)
        rows = np.setdiff1d(rows, known.line[in_last_week])
    if not len(rows):
        return
    last, usual = last[rows], np.nanmedian(before[rows], axis=1)
    last_year = np.nanmax(_weeks(history.units[rows], week, 51, 3), axis=1, initial=0)
    least = np.maximum(_TIMES_THE_USUAL * usual, usual + _DEVIATIONS * np.sqrt(usual + 1))
    found = np.flatnonzero((last >= least) & (last > 2 * last_year) & (usual > 0))
    for at in found[np.argsort((usual - last)[found], kind="stable")]:
        yield Surge(int(rows[at]), float(last[at]), float(usual[at]))


def _weeks(units: Matrix, week: int, ago: int, count: int) -> Matrix:
    """Sum up to `count` weeks that end `ago` weeks back. A week that was not seen is NaN."""
    stop = max(units.shape[1] - ago * week, 0)
    count = min(count, stop // week)
    days = units[:, stop - count * week : stop].reshape(len(units), count, week)
    return np.where(np.isnan(days).all(axis=2), np.nan, np.nansum(days, axis=2))
