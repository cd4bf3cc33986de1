"""A hierarchical, overdispersed Poisson regression, fitted for all segments at once.

A segment is one group in one country. Its coefficients are shrunk towards its group's, and those
towards the chain's: the fewer its own sales, the further.
"""

from dataclasses import dataclass

import numpy as np

from solvers.clearance.arrays import Floats, Ints, ratio

_MOST_STEPS = 12
_LONGEST_STEP = 0.7
_OVERDISPERSION_RANGE = (0.002, 0.25)
"""The upper limit keeps a few wild weeks from lowering the weight of all the others."""


@dataclass(frozen=True)
class Prior:
    """A normal prior on the coefficients."""

    mean: Floats
    """The prior mean, shape (terms,)."""
    deviations: Floats
    """Standard deviations, shape (3, terms).

    The rows are for the chain, for a group around the chain, and for a segment around its group.
    """


@dataclass(frozen=True)
class CountData:
    """The observations of a regression: units sold in each row, and what explains them."""

    sold: Floats
    base: Floats
    """The offset: the units that would sell if all coefficients were 0, shape (rows,)."""
    terms: Floats
    """The regressors, shape (terms, rows)."""
    segment: Ints
    level: Ints | None = None
    """Rows with the same number share a fixed effect, which is fitted without a prior."""

    def expected(self, coefficients: Floats) -> Floats:
        """Return the expected units of each row, for coefficients of shape (segments, terms)."""
        effect = sum(c[self.segment] * x for c, x in zip(coefficients.T, self.terms, strict=True))
        mean: Floats = self.base * np.exp(np.clip(effect, -20, 20))
        if self.level is None:
            return mean
        scale = ratio(np.bincount(self.level, self.sold), np.bincount(self.level, mean))
        return mean * scale[self.level]


@dataclass(frozen=True)
class Fit:
    """Fitted coefficients and their standard errors, both of shape (segments, terms)."""

    coefficients: Floats
    standard_errors: Floats


def fit_counts(counts: CountData, group_of: Ints, prior: Prior) -> Fit:
    """Fit the coefficients by Newton's method. `group_of` gives each segment's group number."""
    coefficients = np.tile(prior.mean, (len(group_of), 1))
    for _ in range(_MOST_STEPS):
        information, score = _information_and_score(
            counts, counts.expected(coefficients), len(group_of)
        )
        weighted_mean = score + np.einsum("sij,sj->si", information, coefficients)
        fit = _hierarchical_posterior(information, weighted_mean, group_of, prior)
        step = fit.coefficients - coefficients
        longest = np.abs(step).max(axis=1, keepdims=True)
        coefficients = coefficients + step * _LONGEST_STEP / np.maximum(longest, _LONGEST_STEP)
        if longest.max(initial=0) < 2e-3:
            break
    return Fit(coefficients, fit.standard_errors)


def overdispersion(sold: Floats, expected: Floats) -> float:
    """Estimate the overdispersion `a` in: variance = mean + a * mean ** 2."""
    excess = ((sold - expected) ** 2 - expected) / (1 + expected)
    return float(
        np.clip(excess.sum() / max((expected**2 / (1 + expected)).sum(), 1), *_OVERDISPERSION_RANGE)
    )


def _information_and_score(counts: CountData, mean: Floats, segments: int) -> tuple[Floats, Floats]:
    """Return the Fisher information (segments, terms, terms) and the score (segments, terms)."""
    # What a whole segment misses by is for the coefficients to explain, and is not noise.
    scale = ratio(np.bincount(counts.segment, counts.sold), np.bincount(counts.segment, mean))
    quasi_weight = 1 / (1 + overdispersion(counts.sold, mean * scale[counts.segment]) * mean)
    weight, terms = mean * quasi_weight, list(counts.terms)
    if (level := counts.level) is not None:
        total = np.bincount(level, weight)
        terms = [x - ratio(np.bincount(level, weight * x), total)[level] for x in terms]
    information = np.zeros((segments, len(terms), len(terms)))
    for i, j in zip(*np.triu_indices(len(terms)), strict=True):
        products = np.bincount(counts.segment, weight * terms[i] * terms[j], segments)
        information[:, i, j] = information[:, j, i] = products
    residual = (counts.sold - mean) * quasi_weight
    return information, np.stack(
        [np.bincount(counts.segment, residual * x, segments) for x in terms], 1
    )


def _hierarchical_posterior(
    information: Floats, weighted_mean: Floats, group_of: Ints, prior: Prior
) -> Fit:
    """Return the normal posterior over chain, groups and segments.

    The evidence is passed up the hierarchy, and the estimates back down.
    """
    identity = np.eye(len(prior.mean))
    parents = [np.zeros(1, np.int64), np.zeros(group_of.max(initial=0) + 1, np.int64), group_of]
    gathered = []
    for depth in (2, 1, 0):
        variance = np.diag(prior.deviations[depth] ** 2)
        keep = np.linalg.inv(identity + variance @ information)
        gathered.append((parents[depth], keep, variance, weighted_mean))
        upward = information @ keep, np.einsum("sji,sj->si", keep, weighted_mean)
        nodes = len(parents[max(depth - 1, 0)])
        information, weighted_mean = (
            np.zeros((nodes, *identity.shape)),
            np.zeros((nodes, len(identity))),
        )
        np.add.at(information, parents[depth], upward[0])
        np.add.at(weighted_mean, parents[depth], upward[1])
    mean, covariance = prior.mean[None], np.zeros((1, *identity.shape))
    for parent, keep, variance, weighted_mean in reversed(gathered):
        mean = np.einsum("sij,sj->si", keep, mean[parent] + weighted_mean @ variance)
        covariance = keep @ variance + keep @ covariance[parent] @ keep.transpose(0, 2, 1)
    return Fit(mean, np.sqrt(np.einsum("sii->si", covariance).clip(0)))
