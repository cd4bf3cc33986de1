"""A count regression with a log link, fitted for every country and group at once.

A *segment* is one group in one country. Its coefficients are drawn toward its group's, and those
toward the chain's, each as far as its own sales leave them in doubt.
"""

from dataclasses import dataclass

import numpy as np

from solvers.clearance.arrays import Floats, Ints, ratio

_MOST_STEPS = 12
_LONGEST_STEP = 0.7
_EXTRA_RANGE = (0.002, 0.25)
"""The ceiling keeps a few wild weeks from discrediting all the others."""


@dataclass(frozen=True)
class Prior:
    mean: Floats
    """By term."""
    spreads: Floats
    """Standard deviations by term: of the chain, of a group about it, of a segment about that."""


@dataclass(frozen=True)
class Counts:
    """Rows of weekly sales."""

    sold: Floats
    base: Floats
    """What would sell if all coefficients were 0."""
    terms: Floats
    """By term and row."""
    segment: Ints
    level: Ints | None = None
    """Rows with the same number share a level of their own, which is fitted freely."""

    def expected(self, coefficients: Floats) -> Floats:
        effect = sum(c[self.segment] * x for c, x in zip(coefficients.T, self.terms, strict=True))
        mean: Floats = self.base * np.exp(np.clip(effect, -20, 20))
        if self.level is None:
            return mean
        scale = ratio(np.bincount(self.level, self.sold), np.bincount(self.level, mean))
        return mean * scale[self.level]


@dataclass(frozen=True)
class Fit:
    coefficients: Floats
    """By segment and term."""
    errors: Floats
    """Their standard deviations."""


def fit_counts(counts: Counts, group_of: Ints, prior: Prior) -> Fit:
    """Newton's method. `group_of` is by segment."""
    coefficients = np.tile(prior.mean, (len(group_of), 1))
    for _ in range(_MOST_STEPS):
        information, score = _slopes(counts, counts.expected(coefficients), len(group_of))
        pull = score + np.einsum("sij,sj->si", information, coefficients)
        fit = _pooled(information, pull, group_of, prior)
        step = fit.coefficients - coefficients
        longest = np.abs(step).max(axis=1, keepdims=True)
        coefficients = coefficients + step * _LONGEST_STEP / np.maximum(longest, _LONGEST_STEP)
        if longest.max(initial=0) < 2e-3:
            break
    return Fit(coefficients, fit.errors)


def extra_variance(sold: Floats, expected: Floats) -> float:
    """How far sales vary beyond chance: the variance is the mean, plus this times its square."""
    excess = ((sold - expected) ** 2 - expected) / (1 + expected)
    return float(
        np.clip(excess.sum() / max((expected**2 / (1 + expected)).sum(), 1), *_EXTRA_RANGE)
    )


def _slopes(counts: Counts, mean: Floats, segments: int) -> tuple[Floats, Floats]:
    # What a whole segment misses by is for the coefficients to explain, and is not noise.
    scale = ratio(np.bincount(counts.segment, counts.sold), np.bincount(counts.segment, mean))
    trust = 1 / (1 + extra_variance(counts.sold, mean * scale[counts.segment]) * mean)
    weight, terms = mean * trust, list(counts.terms)
    if (level := counts.level) is not None:
        total = np.bincount(level, weight)
        terms = [x - ratio(np.bincount(level, weight * x), total)[level] for x in terms]
    information = np.zeros((segments, len(terms), len(terms)))
    for i, j in zip(*np.triu_indices(len(terms)), strict=True):
        products = np.bincount(counts.segment, weight * terms[i] * terms[j], segments)
        information[:, i, j] = information[:, j, i] = products
    surprise = (counts.sold - mean) * trust
    return information, np.stack(
        [np.bincount(counts.segment, surprise * x, segments) for x in terms], 1
    )


def _pooled(information: Floats, pull: Floats, group_of: Ints, prior: Prior) -> Fit:
    """The normal posterior of the three levels: evidence goes up, and estimates come down."""
    identity = np.eye(len(prior.mean))
    parents = [np.zeros(1, np.int64), np.zeros(group_of.max(initial=0) + 1, np.int64), group_of]
    gathered = []
    for depth in (2, 1, 0):
        variance = np.diag(prior.spreads[depth] ** 2)
        keep = np.linalg.inv(identity + variance @ information)
        gathered.append((parents[depth], keep, variance, pull))
        upward = information @ keep, np.einsum("sji,sj->si", keep, pull)
        nodes = len(parents[max(depth - 1, 0)])
        information, pull = np.zeros((nodes, *identity.shape)), np.zeros((nodes, len(identity)))
        np.add.at(information, parents[depth], upward[0])
        np.add.at(pull, parents[depth], upward[1])
    mean, covariance = prior.mean[None], np.zeros((1, *identity.shape))
    for parent, keep, variance, pull in reversed(gathered):
        mean = np.einsum("sij,sj->si", keep, mean[parent] + pull @ variance)
        covariance = keep @ variance + keep @ covariance[parent] @ keep.transpose(0, 2, 1)
    return Fit(mean, np.sqrt(np.einsum("sii->si", covariance).clip(0)))
