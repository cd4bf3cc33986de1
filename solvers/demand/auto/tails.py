"""Fitting the variance to the upper tail of the backtest's demand, on which orders hang.

Real demand has a longer tail than its forecast distribution. A variance that is right about the
units lost beyond a stock then overstates how often the stock runs out, so each has its own factor.
"""

from dataclasses import dataclass

import numpy as np

from solvers.demand.auto.arrays import Mask, Vector
from solvers.demand.auto.forecast import Forecast

PRIOR_ORIGINS = 200
"""With this many, a factor counts for half."""
USUAL_RATIOS = (0.75, 0.85, 0.95)
"""Of the shortage cost to itself plus the holding cost."""


@dataclass(frozen=True)
class Tails:
    """The demand of a few periods together, as forecast from each origin and as it came."""

    mean: Vector
    variance: Vector
    whole: Mask
    sold: Vector

    def factor_for_service(self) -> float:
        """With it, safety stock would have lost as many units as it promised to."""
        stock = self.mean[:, None] + np.sqrt(self.variance)[:, None] * [1.0, 2.0]
        lost = np.maximum(self.sold[:, None] - stock, 0)[self.mean > 0].sum()
        factors = np.geomspace(0.25, 4, 9)
        promised = [self._forecast(factor, 2).excess(stock).sum() for factor in factors]
        return self._cautious(np.interp(lost, promised, np.log(factors)))

    def factor_for_cost(self) -> float:
        """With it, stocking up to the usual ratios would have cost the least."""
        logs = np.linspace(np.log(0.4), np.log(1.6), 5)
        costs = [sum(self._cost(np.exp(log), ratio) for ratio in USUAL_RATIOS) for log in logs]
        # Whole units make the costs jagged, so the lowest point is that of a parabola through them.
        curve, slope, _ = np.polyfit(logs, np.subtract(costs, min(costs)), 2)
        return self._cautious(np.clip(-slope / (2 * curve), *logs[[0, -1]]) if curve > 0 else 0.0)

    def _cost(self, factor: float, ratio: float) -> float:
        short = self.sold - self._forecast(factor, 1).quantile(ratio)[:, 0]
        return float(np.maximum(ratio * short, (ratio - 1) * short).sum())

    def _forecast(self, factor: float, copies: int) -> Forecast:
        mean, variance = (np.tile(v[:, None], copies) for v in (self.mean, factor * self.variance))
        unused = np.zeros(len(mean))
        return Forecast(mean, variance, unused, unused, self.whole)

    def _cautious(self, log: float) -> float:
        return float(np.exp(log * len(self.mean) / (len(self.mean) + PRIOR_ORIGINS)))
