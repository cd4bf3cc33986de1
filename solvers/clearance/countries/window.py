"""Bounds on the steps of the ladder, kept consistent with the price rules."""

from dataclasses import dataclass

import numpy as np

from solvers.clearance.arrays import Ints
from solvers.clearance.countries.problem import CountryProblem


@dataclass(frozen=True, eq=False)
class Window:
    """By country, cluster and period. Each bound is itself a valid choice of prices."""

    lowest: Ints
    highest: Ints

    def holds(self, country: int, clusters: Ints, steps: Ints) -> bool:
        at = country, clusters
        return bool(((self.lowest[at] <= steps) & (steps <= self.highest[at])).all())

    def split(
        self, problem: CountryProblem, country: int, cluster: int, period: int, step: int
    ) -> tuple["Window", "Window"]:
        """Either that price is at most `step`, or it is above it."""
        price = problem.regular_price[country]
        peers = problem.group_of == problem.group_of[cluster]
        itself = np.arange(len(price)) == cluster
        cheaper = itself | (peers & (price < price[cluster]))
        dearer = itself | (peers & (price > price[cluster]))
        lowest, highest = self.lowest.copy(), self.highest.copy()
        later, earlier = (
            (country, cheaper, slice(period, None)),
            (country, dearer, slice(period + 1)),
        )
        highest[later] = np.minimum(highest[later], step)
        lowest[earlier] = np.maximum(lowest[earlier], step + 1)
        return Window(self.lowest, highest), Window(lowest, self.highest)


def full_window(problem: CountryProblem) -> Window:
    """All that the least discount and the dearer clusters allow."""
    top = problem.top_step.copy()
    for cluster in range(top.shape[1]):
        tops = np.where(problem.dearer(cluster), problem.top_step, top[:, [cluster]])
        top[:, cluster] = tops.min(axis=1)
    highest = np.repeat(top[..., None], problem.periods, axis=2)
    return Window(0 * highest, highest)
