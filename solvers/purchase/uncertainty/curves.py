"""Expected cost against the size of today's order, as convex piecewise-linear curves."""

from dataclasses import dataclass

import numpy as np

from solvers.demand.auto.arrays import Index, Vector, ratio
from solvers.demand.history import Matrix
from solvers.purchase.uncertainty.stock_paths import Turn

SIZES = 40
AROUND_BEST = np.array([-SIZES, -10, -6, -4, -3, -2, -1, 0, 1, SIZES])
"""Which of the sizes tried become breakpoints. Limits cut orders, so most lie below the best."""


@dataclass(frozen=True)
class CostCurves:
    """One row per line. Breakpoints rise from 0 pallets, and some may repeat."""

    pallets: Index
    cost: Matrix
    best_sizes: Index
    """The order when no shared limit binds: none, or at least the line's minimum."""

    def points(self, line: int) -> list[tuple[int, float]]:
        """One line's distinct breakpoints, as pallets and cost."""
        points = zip(self.pallets[line].tolist(), self.cost[line].tolist(), strict=True)
        return list(dict(points).items())


def sizes_to_try(turn: Turn, multiple: Vector, minimum: Index) -> Index:
    """No order, then rising whole pallets from the least that any path needs to past the most."""
    need = turn.lost[-1] / multiple[:, None]
    least = np.maximum(np.floor(need.min(axis=1)), np.maximum(minimum, 1))[:, None]
    span = np.maximum(np.ceil(need.max(axis=1))[:, None] - least, 0)
    # Demand has a long upper tail, so steps widen towards it.
    steps = np.round(span * np.linspace(0, 1, SIZES - 2) ** 1.5)
    sizes = least + np.maximum(steps, np.arange(SIZES - 2))
    return np.hstack([np.zeros_like(least), sizes, sizes[:, -1:] + 1]).astype(np.int64)


def expected_outcomes(turn: Turn, units: Matrix) -> tuple[Matrix, Matrix]:
    """The units lost, and those held over all periods, for each column of orders."""
    lines, paths = turn.lost.shape[1:]
    line = np.arange(lines)[:, None]

    def spare(needs: Matrix) -> Matrix:
        """The sum of what each order leaves over each need."""
        needs = np.sort(needs, axis=1)
        met = np.array([row.searchsorted(sizes) for row, sizes in zip(needs, units, strict=True)])
        return np.asarray(met * units - np.pad(needs.cumsum(axis=1), ((0, 0), (1, 0)))[line, met])

    left = spare(turn.lost[-1]) / paths
    lost = np.maximum(turn.lost[-1].mean(axis=1)[:, None] - units + left, 0)
    lost[units >= turn.lost[-1].max(axis=1)[:, None]] = 0
    held = left if len(turn.lost) == 1 else spare(np.hstack(list(turn.lost))) / paths
    return lost, held + turn.stock.mean(axis=2).sum(axis=0)[:, None]


def around(best: Index) -> Index:
    """The columns of the sizes tried that are kept as breakpoints."""
    return np.asarray(np.clip(best[:, None] + AROUND_BEST, 0, SIZES - 1))


def convex(pallets: Index, cost: Matrix) -> Matrix:
    """The highest convex curve that is nowhere above the costs."""
    hull = cost.copy()
    for left in range(cost.shape[1] - 2):
        for right in range(left + 2, cost.shape[1]):
            between, start = slice(left + 1, right), pallets[:, [left]]
            along = ratio(pallets[:, between] - start, pallets[:, [right]] - start)
            chord = cost[:, [left]] + along * (cost[:, [right]] - cost[:, [left]])
            hull[:, between] = np.minimum(hull[:, between], chord)
    return hull
