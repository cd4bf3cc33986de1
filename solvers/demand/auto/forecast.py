"""The result of forecasting, and how well the method did on the past."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import betainc, gammaincc, gammaincinv, nbdtrik

from solvers.demand.auto.arrays import Index, Mask, Vector, ratio
from solvers.demand.history import Matrix

MOST_COUNTED = 100
"""Above this many units in a period, a count is as good as continuous."""


@dataclass(frozen=True)
class Accuracy:
    error: float
    """Absolute errors per period, as a share of the units sold."""
    bias: float
    """Units forecast above those sold, as a share of the latter."""


@dataclass(frozen=True)
class Backtest:
    auto: Accuracy
    recent_average: Accuracy
    periods: int
    """The latest periods of the history, which were held out and forecast."""
    periods_ahead: int


@dataclass(frozen=True)
class Forecast:
    """Demand if open and in stock: a row for each line of the history, a column for each period."""

    mean: Matrix
    variance: Matrix
    correlation: Vector
    """Of each line's errors in neighbouring periods."""
    persistence: Vector
    """The share of that correlation that is left with each further period between two errors."""
    whole: Mask
    """Whether the line sells in whole units."""

    def take(self, rows: Index | Mask | slice) -> Self:
        return type(self)(**{name: values[rows] for name, values in vars(self).items()})

    def only_when(self, open_share: Vector) -> Self:
        """Without demand when closed, given the share of each period that is open."""
        return replace(self, mean=self.mean * open_share, variance=self.variance * open_share)

    def counted(self) -> Mask:
        """Where demand is negative binomial: slow, in whole units, and not unusually regular.

        Everywhere else it is gamma.
        """
        slow = self.mean + 6 * np.sqrt(self.variance) < MOST_COUNTED
        return np.asarray(
            self.whole[:, None] & slow & (self.variance > self.mean / 2) & (self.mean > 0)
        )

    def quantile(self, share: float) -> Matrix:
        """The demand that each period stays within with this probability, for bands in charts."""
        units = self.mean.copy()
        counted, smooth = self._families()
        scale = self.variance[smooth] / self.mean[smooth]
        units[smooth] = gammaincinv(self.mean[smooth] / scale, share) * scale
        size, chance = negative_binomial(self.mean[counted], self.variance[counted])
        units[counted] = np.where(chance**size >= share, 0, np.ceil(nbdtrik(share, size, chance)))
        return units

    def excess(self, stock: Matrix) -> Matrix:
        """The expected demand above a stock, in each period."""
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
        counted = self.counted()
        return counted, ~counted & (self.variance > 0) & (self.mean > 0)


def negative_binomial(mean: Vector, variance: Vector) -> tuple[Vector, Vector]:
    """Its size and probability. A variance below the mean gives, in effect, a Poisson."""
    chance = np.minimum(ratio(mean, variance), 0.9999)
    return mean * chance / (1 - chance), chance
