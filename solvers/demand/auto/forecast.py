"""The result of the automatic forecast: demand distributions, and the backtest's accuracy."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import betainc, gammaincc, gammaincinv, nbdtrik

from solvers.demand.auto.arrays import Index, Mask, Vector, ratio
from solvers.demand.history import Matrix

MOST_COUNTED = 100
"""Demand that may exceed this many units in a period is treated as continuous."""


@dataclass(frozen=True)
class Accuracy:
    """How well a method forecast the held-out periods."""

    error: float
    """The sum of absolute errors, as a share of the units sold (WAPE)."""
    bias: float
    """The units forecast minus the units sold, as a share of the units sold."""


@dataclass(frozen=True)
class Backtest:
    """The accuracy of the automatic forecast beside that of the recent average."""

    auto: Accuracy
    recent_average: Accuracy
    periods: int
    """How many of the latest periods were held out and forecast."""
    periods_ahead: int
    period: str
    """What those periods are: "day", "week" or "month"."""
    shortage_factor: float = 1.0
    """The factor on the cost of a lost sale with which orders did best in those periods."""


@dataclass(frozen=True)
class Forecast:
    """The distribution of each line's demand in each coming period, if open and in stock."""

    mean: Matrix
    """Expected units, shape (lines, periods). `variance` has the same shape."""
    variance: Matrix
    correlation: Vector
    """The correlation of a line's forecast errors in neighbouring periods, shape (lines,)."""
    persistence: Vector
    """The factor by which that correlation decays with each further period, shape (lines,)."""
    whole: Mask
    """Whether the line sells in whole units, shape (lines,)."""
    baseline: Matrix | None = None
    """The mean without promotions, shape (lines, periods). None if there are none."""

    @property
    def lift(self) -> Matrix:
        """The units that promotions add, shape (lines, periods)."""
        return np.zeros_like(self.mean) if self.baseline is None else self.mean - self.baseline

    def take(self, rows: Index | Mask | slice) -> Self:
        """Return the forecast of the selected lines."""
        return type(self)(**{n: v[rows] for n, v in vars(self).items() if v is not None})

    def only_when(self, open_share: Vector) -> Self:
        """Scale demand by the share of each period that is open, given with shape (periods,)."""
        mean, variance = self.mean * open_share, self.variance * open_share
        baseline = None if self.baseline is None else self.baseline * open_share
        return replace(self, mean=mean, variance=variance, baseline=baseline)

    def counted(self) -> Mask:
        """Mark the lines and periods whose demand is negative binomial, rather than gamma.

        That is slow demand in whole units which is not unusually regular.
        """
        slow = self.mean + 6 * np.sqrt(self.variance) < MOST_COUNTED
        return np.asarray(
            self.whole[:, None] & slow & (self.variance > self.mean / 2) & (self.mean > 0)
        )

    def quantile(self, share: float) -> Matrix:
        """Return the demand not exceeded with probability `share`, shape (lines, periods)."""
        units = self.mean.copy()
        counted, smooth = self._families()
        scale = self.variance[smooth] / self.mean[smooth]
        units[smooth] = gammaincinv(self.mean[smooth] / scale, share) * scale
        size, chance = negative_binomial(self.mean[counted], self.variance[counted])
        units[counted] = np.where(chance**size >= share, 0, np.ceil(nbdtrik(share, size, chance)))
        return units

    def excess(self, stock: Matrix) -> Matrix:
        """Return the expected demand above `stock` (the loss function), shape (lines, periods)."""
        units = np.maximum(self.mean - stock, 0)
        counted, smooth = self._families()
        mean, above = self.mean[smooth], stock[smooth]
        scale = self.variance[smooth] / mean
        shape, reach = mean / scale, above / scale
        units[smooth] = mean * gammaincc(shape + 1, reach) - above * gammaincc(shape, reach)
        mean, above = self.mean[counted], stock[counted]
        size, chance = negative_binomial(mean, self.variance[counted])
        whole = np.floor(above)
        tail = np.where(whole > 0, betainc(np.maximum(whole, 1), size + 1, 1 - chance), 1)
        units[counted] = mean * tail - above * betainc(whole + 1, size, 1 - chance)
        return units

    def _families(self) -> tuple[Mask, Mask]:
        """Mark the negative binomial cells and the gamma cells. In the rest, demand is certain."""
        counted = self.counted()
        return counted, ~counted & (self.variance > 0) & (self.mean > 0)


def negative_binomial(mean: Vector, variance: Vector) -> tuple[Vector, Vector]:
    """Return the size and probability of the negative binomial with this mean and variance.

    A variance below the mean gives, in effect, a Poisson distribution.
    """
    chance = np.minimum(ratio(mean, variance), 0.9999)
    return mean * chance / (1 - chance), chance
