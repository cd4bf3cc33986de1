"""Stage two (A.8 to A.11), on clearance weeks: what a markdown adds to stage one's forecast."""

from dataclasses import replace

import numpy as np

from solvers.clearance.arrays import Flags, Floats, Ints
from solvers.demand.clearance.panel import Panel
from solvers.demand.clearance.regression import Counts, Fit, Prior, fit_counts

ELASTICITY = 0
"""The terms are the log price ratio, broken assortment, being in a sale, and weeks into it."""
FLATTEST = -0.1
"""Demand never rises with the price."""

_SPREADS = np.array([[1.0, 0.3, 0.08, 0.15], [0.5, 0.1, 0.02, 0.04], [0.25, 0.05, 0.04, 0.02]])
_DRIFT = np.array([[0.3, 0.05, 0.05, 0.02], [0.2, 0.03, 0.02, 0.01], [0.12, 0.03, 0.03, 0.01]])
"""How far one week may differ from all that went before."""
_LOWEST, _HIGHEST = (-8, 0, -1, -1), (FLATTEST, 1.5, 1, 0.3)


def sale_terms(price_ratio: Floats, broken: Floats, sale_week: Floats) -> Floats:
    return np.array([np.log(price_ratio), broken, sale_week >= 0, sale_week.clip(0)])


def fit_markdowns(
    panel: Panel,
    counts: Counts,
    persistence: Floats,
    group_of: Ints,
    assumed: Floats,
    this_season: Flags,
    latest_weight: float,
) -> Fit:
    """Fit past sales, then blend in each week of this one.

    `counts` holds all the panel's rows, with stage one's forecast as their base.
    """
    in_sale = panel.sale_week >= 0

    def rows(chosen: Flags, known: Floats | None) -> Counts:
        base = counts.base
        if known is not None:
            # Net of its own markdown, or last week's price would count twice.
            surprise = panel.week_before(panel.surprise(counts.expected(known)))
            base = base * np.exp(persistence[panel.segment] * surprise)
        chosen = chosen & (base > 0)
        return Counts(
            panel.sold[chosen], base[chosen], counts.terms[:, chosen], panel.segment[chosen]
        )

    past, prior = in_sale & ~this_season, Prior(assumed, _SPREADS)
    first = fit_counts(rows(past, None), group_of, prior)
    fit = fit_counts(rows(past, first.coefficients), group_of, prior)
    coefficients, errors = fit.coefficients.clip(_LOWEST, _HIGHEST), fit.errors
    for week in np.unique(panel.week[in_sale & this_season]):
        latest = rows(in_sale & (panel.week == week), coefficients)
        doubt = np.median(errors, axis=0) / np.linalg.norm(_SPREADS, axis=0)
        change = fit_counts(
            replace(latest, base=latest.expected(coefficients)),
            group_of,
            Prior(0 * assumed, np.maximum(_DRIFT, doubt * _SPREADS)),
        )
        coefficients = (coefficients + latest_weight * change.coefficients).clip(_LOWEST, _HIGHEST)
        errors = np.hypot((1 - latest_weight) * errors, latest_weight * change.errors)
    return Fit(coefficients, errors)
