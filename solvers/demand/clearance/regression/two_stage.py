"""Fits both stages of the demand model together, and forecasts from them (A.12)."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from schemas.clearance.settings import ClearanceOptions
from solvers.clearance.arrays import Floats
from solvers.demand.clearance.regression.markdown import ELASTICITY, fit_markdowns, sale_terms
from solvers.demand.clearance.regression.panel import Panel, broken_assortment
from solvers.demand.clearance.regression.poisson import CountData, Fit, overdispersion
from solvers.demand.clearance.regression.regular_season import (
    RegularFit,
    fit_levels,
    fit_regular,
    fit_thresholds,
)


@dataclass(frozen=True)
class DemandModel:
    """The fitted model of clearance demand."""

    regular: RegularFit
    sale: Fit
    threshold: Floats
    """The stock per store and size below which an assortment is broken, shape (segments,)."""
    level: Floats
    """The demand rate at launch, in units per week of exposure, shape (articles,)."""
    last_residual: Floats
    """The log residual of the latest week, shape (articles,)."""
    fitted: Floats
    """The fitted units of each panel row."""
    overdispersion: float

    @property
    def elasticity(self) -> Floats:
        """The price elasticity of demand, shape (segments,)."""
        return self.sale.coefficients[:, ELASTICITY]


def fit_model(
    panel: Panel,
    articles: pl.DataFrame,
    shape: tuple[int, int],
    first_sale_week: int,
    options: ClearanceOptions,
) -> DemandModel:
    """Fit both stages to the panel.

    `shape` is (countries, weeks), and this season's sale begins in `first_sale_week`.
    """
    group_of = articles.unique("segment", maintain_order=True)["group_id"].to_numpy()
    group_of, segment = group_of.astype(np.int64), panel.segment
    threshold = fit_thresholds(panel, group_of, options.price_elasticity)
    regular = fit_regular(panel, group_of, threshold, shape)
    trend, broken = regular.trend(panel), broken_assortment(panel.depth, threshold[segment])
    thinned = np.exp(regular.broken[segment] * broken)

    # Only an article that was never seen at its regular price takes its level from the others.
    has_regular = np.bincount(panel.article, panel.is_regular, articles.height) > 0
    used = panel.is_regular | ~has_regular[panel.article]
    lift = np.where(panel.is_regular, 1, panel.price_ratio**options.price_elasticity)
    level = fit_levels(articles, panel.article, panel.sold * used, trend * thinned * lift * used)

    in_sale = panel.sale_week >= 0
    price_ratio = np.where(panel.is_regular, 1, panel.price_ratio)
    terms = sale_terms(price_ratio, broken * in_sale, panel.sale_week)
    base = level[panel.article] * trend * np.where(in_sale, 1, thinned)
    counts = CountData(panel.sold, base, terms, segment)
    sale = fit_markdowns(
        replace(panel, sale_week=np.where(has_regular[panel.article], panel.sale_week, -1)),
        counts,
        regular.persistence,
        group_of,
        np.array([options.price_elasticity, regular.broken.mean(), 0, 0]),
        panel.week >= first_sale_week,
        options.latest_week_weight,
    )
    expected = counts.expected(sale.coefficients)
    if not has_regular.all():
        unseen = ~has_regular[panel.article]
        unit = expected / np.maximum(level[panel.article], 1e-300)
        again = fit_levels(articles, panel.article, panel.sold * used, unit * used)
        level = np.where(has_regular, level, again)
        expected = np.where(unseen, unit * level[panel.article], expected)
    residual = panel.log_residual(expected)
    fitted = expected * np.exp(regular.persistence[segment] * panel.week_before(residual))
    last = np.bincount(panel.article, residual * (panel.week == shape[1] - 1), articles.height)
    extra = overdispersion(panel.sold, fitted)
    return DemandModel(regular, sale, threshold, level, last.astype(float), fitted, extra)


def forecast(
    model: DemandModel, articles: pl.DataFrame, days: range, weights: Floats, sale_day: int | None
) -> Floats:
    """Return each article's units demanded on `days`, at its regular price and full display.

    `weights` holds the weekday factors, shape (countries, days). `sale_day` is the first day of the
    sale if the days lie in it, and None if they lie before it.
    """
    segment, country = articles["segment"].to_numpy(), articles["country_id"].to_numpy()
    article, launch = articles["article"].to_numpy(), articles["launch"].to_numpy()
    regular, latest = model.regular, model.regular.season.shape[1] - 2
    broken = broken_assortment(articles["depth"].to_numpy(), model.threshold[segment])
    _, sale_broken, in_sale, fading = model.sale.coefficients[segment].T
    total = np.zeros(articles.height)
    for at, day in enumerate(days):
        week = (day - 3) / 7  # A week's rate is that of its middle day.
        effect = regular.ageing[segment] * (week - launch)
        weeks_ahead = max(day // 7 - latest, 1)  # A period under way counts as still to come.
        effect += regular.persistence[segment] ** weeks_ahead * model.last_residual[article]
        if sale_day is None:
            effect += regular.broken[segment] * broken
        else:
            effect += sale_broken * broken + in_sale + fading * (day - sale_day - 3) / 7
        total += weights[country, at] / 7 * np.exp(effect)
    level: Floats = model.level[article] * regular.season[country, -1] * articles["full"].to_numpy()
    return total * level
