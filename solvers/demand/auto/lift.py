"""Learns by what factor known values, such as a promotion's discount and kind, lift demand.

The log of the lift is linear in the values. Its slopes are those of all lines, from which a
category and then a SKU depart as far as their own past supports.
"""

from dataclasses import dataclass, replace

import numpy as np

from solvers.demand.auto.arrays import Index, Mask, Vector, decayed_sum, group_sum, ratio
from solvers.demand.history import KnownValues, Matrix

COMPARED_PERIODS = 13
"""A period is compared with about this many others of its line, on the same weekday."""
PRIOR_EFFECT = 1.0
"""How large the log lift of a typical value may well be, before any sales are seen."""
PRIOR_DEPARTURE = 0.15
"""How far that of a category, or of a SKU, may well lie from the wider group's."""
MOST_LIFT = 50
HARM = 1.02
"""The lift is switched off if it makes the errors larger by this factor."""


@dataclass(frozen=True)
class Lift:
    """The effect of the known values on one block of lines."""

    factor: Matrix
    """Demand over the baseline, shape (lines, past and coming periods)."""
    affected: Mask
    """Whether a known value applies, shape (lines, past periods)."""
    stated: Mask
    """Whether the factor is the planner's own. It has the shape of `factor`."""


def learn_lift(
    known: KnownValues, units: Matrix, seen: Mask, levels: list[Index], week: int, ahead: int
) -> Lift:
    """Learn from `units`, shape (lines, past periods), and give the lift up to `ahead` periods on.

    `levels` holds the lines' group numbers, from the widest grouping to the narrowest.
    """
    lines, past = units.shape
    line, period = known.line, known.period
    used = (period < past) & seen[line, np.minimum(period, past - 1)]
    values = known.matrix()
    slopes = _fit(known.take(used), units, seen, levels, week)
    # Far beyond the values seen, a straight line is a guess.
    lowest, highest = (extreme(values[used], axis=0, initial=0) for extreme in (np.min, np.max))
    learnt = _lift(np.clip(values, 1.5 * lowest, 1.5 * highest), slopes[line], known.share)
    wanted = period < past + ahead
    factor, affected = np.ones((lines, past + ahead)), np.zeros((lines, past), dtype=bool)
    factor[line[wanted], period[wanted]] = learnt[wanted]
    affected[line[used], period[used]] = True
    return Lift(factor, affected, np.zeros(factor.shape, dtype=bool))


def stated_lift(known: KnownValues, shape: tuple[int, ...], ahead: int) -> Lift:
    """Give only the lift that the planner has stated, for a history of this shape."""
    factor = np.ones((shape[0], shape[1] + ahead))
    lift = Lift(factor, np.zeros(shape, dtype=bool), np.zeros(factor.shape, dtype=bool))
    apply_stated(lift, known)
    return replace(lift, affected=lift.stated[:, : shape[1]])


def apply_stated(lift: Lift, known: KnownValues) -> None:
    """Put the planner's own lift in place of the learnt one, on the days for which it is given."""
    factor = lift.factor
    known = known.take((known.period < factor.shape[1]) & (known.stated_share > 0))
    cells = known.line, known.period
    lift.stated[cells] = True
    learnt = (factor[cells] - 1) * (1 - known.stated_share / known.share)
    factor[cells] = 1 + learnt + known.stated_share * (known.stated_lift - 1)


def does_harm(
    known: KnownValues, units: Matrix, seen: Mask, levels: list[Index], week: int
) -> bool:
    """Tell whether a lift learnt without the latest third of the history forecasts that worse.

    Both forecasts are a smoothed level, one period ahead, so that the test takes little time.
    """
    periods = units.shape[1]
    first = periods - periods // 3
    lift = learn_lift(known, units[:, :first], seen[:, :first], levels, week, periods - first)

    def error(factor: Matrix) -> float:
        level = ratio(decayed_sum(units / factor, 4 * week), decayed_sum(seen, 4 * week))
        missed = level[:, first - 1 : -1] * factor[:, first:] - units[:, first:]
        return float(np.sqrt((missed**2).sum(axis=1, where=seen[:, first:])).sum())

    return error(lift.factor) > HARM * error(np.ones_like(units))


def _lift(values: Matrix, slopes: Matrix, share: Vector) -> Vector:
    effect = np.clip(np.einsum("nk,nk->n", values, slopes), -np.log(MOST_LIFT), np.log(MOST_LIFT))
    return np.asarray(1 + share * np.expm1(effect))


def _fit(known: KnownValues, units: Matrix, seen: Mask, levels: list[Index], week: int) -> Matrix:
    """Return each line's slopes, shape (lines, values), by a Poisson regression.

    Each stretch of a line's history has a baseline of its own, so that neither the line's size,
    nor its season or weekdays, can pass for a lift.
    """
    lines, periods = units.shape
    values, line = known.matrix(), known.line
    slopes = np.zeros((lines, values.shape[1]))
    if not len(line):
        return slopes
    age = np.arange(periods)[::-1]
    stretches = age // (COMPARED_PERIODS * week) * week + age % week
    count = int(stretches.max()) + 1
    found, stretch = np.unique(line * count + stretches[known.period], return_inverse=True)
    total, observed = (
        group_sum(np.asarray(v.T, float), stretches).T.ravel()[found] for v in (units, seen)
    )
    owner, sold = found // count, units[line, known.period]
    weight = 1 / _dispersion(units, seen, known, week)
    typical = ratio((values**2).sum(axis=0), np.count_nonzero(values, axis=0), 1.0)

    def newton_step(groups: Index, penalty: Vector, departure: Matrix) -> Matrix:
        lift = _lift(values, slopes[line], known.share)
        expected = lift * (total / (observed + np.bincount(stretch, lift - 1)))[stretch]
        terms = values * (1 - (1 - known.share) / lift)[:, None]
        by_stretch = group_sum(terms * expected[:, None], stretch)

        def by_group(rows: Matrix, of_line: Index) -> Matrix:
            return group_sum(rows * weight[of_line, None], groups[of_line], len(departure))

        gradient = by_group(terms * (sold - expected)[:, None], line) - penalty * departure
        curvature = np.stack(
            [
                by_group(terms * (term * expected)[:, None], line)
                - by_group(by_stretch * ratio(summed, total)[:, None], owner)
                for term, summed in zip(terms.T, by_stretch.T, strict=True)
            ],
            axis=1,
        )
        step = np.linalg.solve(curvature + np.diag(penalty), gradient[..., None])[..., 0]
        return np.asarray(step / np.maximum(np.sqrt((step**2 * typical).sum(axis=1)), 1)[:, None])

    everyone = (np.zeros(lines, dtype=np.int64), PRIOR_EFFECT, 6)
    for groups, prior, steps in (everyone, *((g, PRIOR_DEPARTURE, 2) for g in levels)):
        departure = np.zeros((groups.max() + 1, values.shape[1]))
        for _ in range(steps):
            step = newton_step(groups, typical / prior**2, departure)
            departure += step
            slopes += step[groups]
            if np.abs(step).max() < 0.02:
                break
    return slopes


def _dispersion(units: Matrix, seen: Mask, known: KnownValues, week: int) -> Vector:
    """Return each line's variance over its mean, from week-on-week changes in plain periods."""
    plain = seen.copy()
    plain[known.line, known.period] = False
    both = plain[:, week:] & plain[:, :-week]
    change = ((units[:, week:] - units[:, :-week]) ** 2).sum(axis=1, where=both) / 2
    mean = ratio(units.sum(axis=1), seen.sum(axis=1))
    # No two promotions are alike, however regular the line is between them.
    return np.asarray(ratio(change + mean**2, (both.sum(axis=1) + 1) * mean, 1.0) + mean / 20)
