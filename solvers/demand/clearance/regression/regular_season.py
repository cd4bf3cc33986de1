"""Stage one (A.7): demand at the regular price, by level, age, last week and missing sizes."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from solvers.clearance.arrays import Floats, Ints, ratio
from solvers.demand.clearance.observed.seasonality import sum_into_grid, week_levels
from solvers.demand.clearance.regression.panel import Panel, broken_assortment
from solvers.demand.clearance.regression.poisson import CountData, Prior, fit_counts

_THRESHOLDS = (0.5, 1.0, 2.0, 4.0)
"""Candidates for the stock, per store and size, below which an assortment counts as broken."""
_PRIOR = Prior(np.zeros(3), np.array([[0.05, 0.3, 0.3], [0.02, 0.1, 0.1], [0.005, 0.05, 0.05]]))
"""The terms are the age in weeks, the broken assortment and last week's residual."""
_LOWEST, _HIGHEST = (-0.3, 0, 0), (0, 1.5, 0.9)
"""Age may not raise demand: growth is left to the week's level, which is not extrapolated."""
_LEVEL_PRIOR_UNITS = {
    "group_id": 0.01,
    "segment": 3,
    "cluster_id": 3,
    "ref": 3,
    "local_cluster": 10,
    "article": 10,
}
"""A level is refined in this order. Each step is shrunk towards the last by so many units."""
_ESTABLISHED_UNITS = 20


@dataclass(frozen=True)
class RegularFit:
    """The coefficients of stage one, each of shape (segments,), and the seasonal levels."""

    ageing: Floats
    """The change of the log demand rate with each week of age."""
    broken: Floats
    """The coefficient of `broken_assortment`."""
    persistence: Floats
    """The coefficient of last week's log residual."""
    season: Floats
    """The seasonal level, shape (countries, weeks + 1), with the future in the last column."""

    def trend(self, panel: Panel) -> Floats:
        """Return each row's sales at a level of 1, at the regular price and with all sizes in
        stock.
        """
        season = self.season[panel.country_id, panel.week]
        sales: Floats = panel.shown * season * np.exp(self.ageing[panel.segment] * panel.age)
        return sales


def fit_thresholds(panel: Panel, group_of: Ints, elasticity: float) -> Floats:
    """Choose the broken-assortment threshold that fits each group best, shape (segments,)."""
    panel = panel.where(panel.is_regular | (panel.sale_week >= 0))
    if not (panel.depth < max(_THRESHOLDS)).any():
        return np.ones(len(group_of), dtype=np.float64)
    groups, group = np.arange(group_of.max() + 1), group_of[panel.segment]
    spreads = np.array([[0.05, 0.3, 1, 0.2], [0.02, 0.1, 0.5, 0.1], [0, 0, 0, 0]])
    prior, likelihoods = Prior(np.array([0, 0, elasticity, 0]), spreads), []
    for threshold in _THRESHOLDS:
        broken, price = broken_assortment(panel.depth, threshold), np.log(panel.price_ratio)
        terms = np.array([panel.age, broken, price, panel.sale_week.clip(0)])
        counts = CountData(panel.sold, panel.shown, terms, group, panel.article)
        expected = counts.expected(fit_counts(counts, groups, prior).coefficients)
        likelihoods.append(np.bincount(group, panel.sold * np.log(expected + 1e-12), len(groups)))
    best: Floats = np.take(_THRESHOLDS, np.argmax(np.round(likelihoods, 6), axis=0))
    return best[group_of]


def fit_regular(
    panel: Panel, group_of: Ints, threshold: Floats, shape: tuple[int, int]
) -> RegularFit:
    """Fit stage one to the regular weeks.

    `shape` is (countries, weeks). A steady decline is put down to age, and other movements to the
    season.
    """
    panel = panel.where(panel.is_regular)
    broken = broken_assortment(panel.depth, threshold[panel.segment])
    terms = np.array([panel.age, broken, np.zeros_like(broken)])
    plain = CountData(panel.sold, panel.shown, terms, panel.segment, panel.article)
    at = panel.country_id, panel.week
    counts, season = plain, np.ones((shape[0], shape[1] + 1))
    coefficients = fit_counts(counts, group_of, _PRIOR).coefficients.clip(_LOWEST, _HIGHEST)
    for _ in range(3):
        unseasoned = counts.expected(coefficients) / season[at]
        season = week_levels(
            sum_into_grid(shape, *at, panel.sold), sum_into_grid(shape, *at, unseasoned)
        )
        counts = replace(plain, base=panel.shown * season[at])
    last_week = panel.week_before(panel.log_residual(counts.expected(coefficients)))
    counts = replace(counts, terms=np.array([panel.age, broken, last_week]))
    coefficients = fit_counts(counts, group_of, _PRIOR).coefficients.clip(_LOWEST, _HIGHEST)
    ageing, broken, persistence = coefficients.T
    return RegularFit(ageing, broken, persistence, season)


def fit_levels(articles: pl.DataFrame, article: Ints, sold: Floats, trend: Floats) -> Floats:
    """Return each article's demand rate at launch, shape (articles,).

    One with few sales, or none, is shrunk towards similar ones. `article`, `sold` and `trend` have
    one value per panel row.
    """
    sold, trend = (np.bincount(article, x, articles.height).astype(float) for x in (sold, trend))
    level = np.full(articles.height, sold.sum() / max(trend.sum(), 1e-9))
    for name, prior_units in _LEVEL_PRIOR_UNITS.items():
        owner = articles[name].to_numpy()
        if name == "ref":
            level *= _by_purchase(articles, sold, level * trend)
        seen, expected = np.bincount(owner, sold), np.bincount(owner, level * trend)
        level *= ((seen + prior_units) / (expected + prior_units))[owner]
    return level


def _by_purchase(articles: pl.DataFrame, sold: Floats, expected: Floats) -> Floats:
    """Return a factor on the level of references with few sales, from how many were bought."""
    ref, size = articles["ref"].to_numpy(), articles["purchase"].to_numpy()
    sold, expected = (np.bincount(ref, x)[ref].astype(float) for x in (sold, expected))
    known = expected >= _ESTABLISHED_UNITS
    log_ratio = np.log((sold + 1) / (expected + 1))
    slope = ratio((size * log_ratio)[known].sum(), (size**2)[known].sum() + 1)
    return np.where(known, 1.0, np.exp(np.clip(slope, 0, 1) * size.clip(-1, 1)))
