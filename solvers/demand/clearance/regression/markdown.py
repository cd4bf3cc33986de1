"""Stage two (A.8 to A.11): what a markdown adds to stage one's forecast in clearance weeks."""

from dataclasses import replace

import numpy as np

from solvers.clearance.arrays import Flags, Floats, Ints
from solvers.demand.clearance.regression.panel import Panel
from solvers.demand.clearance.regression.poisson import CountData, Fit, Prior, fit_counts

ELASTICITY = 0
"""The position of the log price ratio, whose coefficient is the elasticity, in `sale_terms`."""
WEAKEST_ELASTICITY = -0.1
"""The elasticity is at most this, so that demand never rises with the price."""

_PRIOR_DEVIATIONS = np.array(
    [[1.0, 0.3, 0.08, 0.15], [0.5, 0.1, 0.02, 0.04], [0.25, 0.05, 0.04, 0.02]]
)
_WEEKLY_DRIFT = np.array(
    [[0.3, 0.05, 0.05, 0.02], [0.2, 0.03, 0.02, 0.01], [0.12, 0.03, 0.03, 0.01]]
)
"""Standard deviations of how far one week's coefficients may differ from all earlier weeks'."""
_LOWEST, _HIGHEST = (-8, 0, -1, -1), (WEAKEST_ELASTICITY, 1.5, 1, 0.3)


def sale_terms(price_ratio: Floats, broken: Floats, sale_week: Floats) -> Floats:
    """Stack the regressors of stage two, shape (4, rows).

    They are the log price ratio, the broken assortment, being in a sale, and the weeks into it.
    """
    return np.array([np.log(price_ratio), broken, sale_week >= 0, sale_week.clip(0)])


def fit_markdowns(
    panel: Panel,
    counts: CountData,
    persistence: Floats,
    group_of: Ints,
    assumed: Floats,
    this_season: Flags,
    latest_weight: float,
) -> Fit:
    """Fit past seasons' sales, then blend in each week of this one with `latest_weight`.

    `counts` holds all the panel's rows, with stage one's forecast as their base. `assumed` is the
    prior mean of each term, and `this_season` marks the rows of the sale under way.
    """
    in_sale = panel.sale_week >= 0

    def rows(chosen: Flags, known: Floats | None) -> CountData:
        base = counts.base
        if known is not None:
            # Net of its own markdown, or last week's price would count twice.
            residual = panel.week_before(panel.log_residual(counts.expected(known)))
            base = base * np.exp(persistence[panel.segment] * residual)
        chosen = chosen & (base > 0)
        return CountData(
            panel.sold[chosen], base[chosen], counts.terms[:, chosen], panel.segment[chosen]
        )

    past, prior = in_sale & ~this_season, Prior(assumed, _PRIOR_DEVIATIONS)
    first = fit_counts(rows(past, None), group_of, prior)
    fit = fit_counts(rows(past, first.coefficients), group_of, prior)
    coefficients, errors = fit.coefficients.clip(_LOWEST, _HIGHEST), fit.standard_errors
    for week in np.unique(panel.week[in_sale & this_season]):
        latest = rows(in_sale & (panel.week == week), coefficients)
        uncertainty_left = np.median(errors, axis=0) / np.linalg.norm(_PRIOR_DEVIATIONS, axis=0)
        change = fit_counts(
            replace(latest, base=latest.expected(coefficients)),
            group_of,
            Prior(0 * assumed, np.maximum(_WEEKLY_DRIFT, uncertainty_left * _PRIOR_DEVIATIONS)),
        )
        coefficients = (coefficients + latest_weight * change.coefficients).clip(_LOWEST, _HIGHEST)
        errors = np.hypot((1 - latest_weight) * errors, latest_weight * change.standard_errors)
    return Fit(coefficients, errors)
