"""What was known of a line at a forecast origin: its smoothed levels, errors and features.

An origin is the morning on which a forecast is made. Nothing here looks at the line's sales from
that morning on.
"""

from dataclasses import dataclass, replace

import numpy as np

from solvers.demand.auto.arrays import Index, Mask, Vector, decayed_sum, group_sum, ratio
from solvers.demand.auto.sales import Sales
from solvers.demand.auto.seasons import Seasons
from solvers.demand.auto.seasons.weekdays import earlier_weeks
from solvers.demand.history import Matrix
from solvers.demand.months import MONTH

HALF_LIVES = {1: (2, 7, 21, 63, 180), 7: (1, 3, 8, 20, 52), MONTH: (1, 2, 4, 8, 16)}
"""The half-lives of the smoothed levels in periods, keyed by the period's length in days."""
FASTEST, FAST, MEDIUM, SLOW, SLOWEST = range(5)
SUSPECT_MISSED_SALES = 4
"""A run of zeros in which this many sales were expected may be an unrecorded stock-out."""
TRUST_IN_LIFTED = 0.2
"""The weight of a promoted period in the levels, since its lift is never known exactly."""
QUIET_SEASON = 0.4
"""Below this calendar index, a line's sales say less and less about its level."""


@dataclass(frozen=True)
class Origins:
    """The state of lines at forecast origins. Every array has one row per line and origin."""

    line: Index
    period: Index
    """The first period that is not yet observed."""
    levels: Matrix
    """Exponentially smoothed, deseasonalised demand in units per period, shape (origins, 6).

    There is a column for each half-life, and one that leaves out suspected stock-outs.
    """
    scale: Vector
    """The mean of all levels but the fastest. It is positive for any line that has sold."""
    noise: Vector
    """The line's mean squared error so far, divided by its forecast to the power 1.5."""
    error_ratios: Matrix
    """Log ratios that describe the line's absolute errors, shape (origins, 2 + periods in a week).

    The first compares them with its squared errors. The others compare recent errors, and those on
    each coming weekday, with its usual ones.
    """
    periods_observed: Vector
    """The number of periods observed, with older ones counting less."""
    calendar_sensitivity: Vector
    """How much more strongly than other lines this one follows the calendar."""
    features: dict[str, Vector]
    """Inputs for the trees by name, each of shape (origins,)."""


@dataclass(frozen=True)
class _Smoother:
    """Exponential smoothing over the periods that are recent enough to affect any level."""

    units: Matrix
    seen: Mask
    exposure: Matrix
    """What each period would have sold at a level of 1."""
    half_lives: tuple[int, ...]
    last_seen: tuple[Index, Index]
    """The line and the last observed period of each origin, as an index into the arrays above."""

    def level(self, speed: int, counted: Mask | None = None) -> Matrix:
        """Return the level smoothed at half-life number `speed`, shape (lines, periods)."""
        life = self.half_lives[speed]
        units, exposure = self.units, self.exposure
        if counted is not None:
            units, exposure = units * counted, exposure * counted
        return ratio(decayed_sum(units, life), decayed_sum(exposure, life))

    def total(self, values: Matrix | Mask, speed: int) -> Vector:
        """Return the decayed sum of `values` at each origin, shape (origins,)."""
        line, period = self.last_seen
        age = period[0] - np.arange(period[0] + 1)
        # A live forecast has one origin period, and needs no sums for the others.
        if (period == period[0]).all():
            weights = 0.5 ** (age / self.half_lives[speed])
            return np.asarray(np.einsum("lt,t->l", values[:, : len(age)], weights)[line])
        return decayed_sum(values, self.half_lives[speed])[self.last_seen]


def origins_at(sales: Sales, seasons: Seasons, line: Index, period: Index) -> Origins:
    """Compute the state of each `line` at the start of the matching `period`."""
    lives = HALF_LIVES[sales.period_days]
    kept = slice(max(0, int(period.min()) - 4 * lives[SLOWEST]), sales.periods)
    units, seen = sales.units[:, kept], sales.seen[:, kept]
    calendar = seasons.past_calendar[:, kept]
    exposure = seasons.weekday[:, kept] * calendar * seasons.trend[:, kept] * seen
    quiet = np.maximum(QUIET_SEASON - seasons.calendar[:, kept], 0) * seen
    if sales.lift:
        trust = np.where(sales.lift.affected[:, kept], TRUST_IN_LIFTED, 1.0)
        units, exposure = units * trust, exposure * trust
    last_seen = (line, period - 1 - kept.start)
    past = _Smoother(units, seen, exposure, lives, last_seen)

    anchored = _anchored(past, quiet, sales.year)
    levels = [anchored.level(speed) for speed in range(len(lives))]
    selling, zero_run, missed = _zero_runs(past, seen & (quiet < QUIET_SEASON / 2))
    on_sale = anchored.level(MEDIUM, missed < SUSPECT_MISSED_SALES)
    own = np.column_stack([level[last_seen] for level in (*levels, on_sale)])
    scale = own[:, FAST:].mean(axis=1)
    noise, error_ratios = _past_errors(past, (levels[FAST] + levels[SLOW]) / 2, sales.week)
    expected = levels[SLOW] * exposure
    sensitivity = ratio(
        past.total(np.log(calendar) * (units - expected), SLOWEST),
        past.total(np.log(calendar) ** 2 * expected, SLOWEST) + 5 * noise * np.sqrt(scale),
    )
    features = {
        **{f"level_{at}": ratio(level, scale, np.nan) for at, level in enumerate(own.T)},
        "last_period": ratio(units[last_seen], exposure[last_seen] * scale, np.nan),
        "relative_noise": ratio(noise, np.sqrt(scale)),
        "scale": scale,
        "share_with_sales": selling[last_seen],
        "periods_since_sale": zero_run[last_seen],
        "sales_missed": missed[last_seen],
        "periods_observed": np.minimum(np.cumsum(seen, axis=1)[last_seen], lives[SLOW]),
        "recently_observed": past.total(seen, FAST),
        **_momentum(sales, levels[FASTEST], levels[MEDIUM], last_seen),
    }
    periods_observed = past.total(seen, SLOW)
    return Origins(
        line, period, own, scale, noise, error_ratios, periods_observed, sensitivity, features
    )


def _anchored(past: _Smoother, quiet: Matrix, year: float) -> _Smoother:
    """Add `quiet` exposure, sold at the line's long-run level, to each period out of season.

    Such periods say little of the next season, and would otherwise pull the levels to zero.
    """
    rows = np.flatnonzero(quiet.any(axis=1))
    if not len(rows):
        return past
    sold, exposure = (decayed_sum(v[rows], year / 2) for v in (past.units, past.exposure))
    units = past.units.copy()
    units[rows] += quiet[rows] * ratio(sold, exposure)
    return replace(past, units=units, exposure=past.exposure + quiet)


def _zero_runs(past: _Smoother, in_season: Mask) -> tuple[Matrix, Matrix, Matrix]:
    """Describe runs of zero sales in season, in three arrays of shape (lines, periods).

    They hold the share of periods with a sale, the periods since the last sale, and the number of
    sales that would have been expected in those.
    """
    sold, life = past.units > 0, past.half_lives[SLOW]
    selling = ratio(decayed_sum(sold & in_season, life), decayed_sum(in_season, life))
    last_sale = np.maximum.accumulate(sold * np.arange(sold.shape[1]), axis=1)
    count = np.cumsum(in_season, axis=1, dtype=float)
    zero_run = count - np.take_along_axis(count, last_sale, axis=1)
    # The cap keeps one or two empty periods from looking like a stock-out, even in a fast mover.
    rate = -np.log1p(-np.minimum(selling, 0.85))
    return selling, zero_run, zero_run * np.take_along_axis(rate, last_sale, axis=1)


def _momentum(
    sales: Sales, fast: Matrix, slow: Matrix, last_seen: tuple[Index, Index]
) -> dict[str, Vector]:
    """Return recent sales over the level, for the other lines of each group that a line is in."""
    line, period = last_seen
    first = period.min()
    levels = [level[:, first:] * sales.pooling_weight for level in (fast, slow)]

    def of_others(level: Matrix, groups: Index) -> Vector:
        together = group_sum(level, groups)[groups[line], period - first]
        return np.asarray(together - level[line, period - first])

    return {
        f"{name}_momentum": ratio(
            of_others(levels[0], groups), of_others(levels[1], groups), np.nan
        )
        for name, groups in sales.groups.items()
    }


def _past_errors(past: _Smoother, level: Matrix, week: int) -> tuple[Vector, Matrix]:
    """Return `Origins.noise` and `Origins.error_ratios`, from errors one period ahead."""
    forecast = np.pad(level[:, :-1], ((0, 0), (1, 0))) * past.exposure
    error = np.abs(past.units - forecast) * (forecast > 0)
    root = np.sqrt(level * past.exposure)
    size = root * np.sqrt(root)
    # One made-up period keeps a line with no errors yet from looking certain.
    now = level[past.last_seen]
    extra_error, extra_size = np.sqrt(np.minimum(now, now**2) + now**2 / 4), now**0.75
    noise = ratio(
        past.total(error**2, SLOW) + extra_error**2, past.total(size**2, SLOW) + extra_size**2
    )
    usual = ratio(past.total(error, SLOW) + extra_error, past.total(size, SLOW) + extra_size)

    def against_usual(errors: Vector, sizes: Vector) -> Vector:
        return ratio(errors + 2 * extra_size * usual, (sizes + 2 * extra_size) * usual, 1.0)

    lately = against_usual(past.total(error, FAST), past.total(size, FAST))
    errors, sizes = earlier_weeks(error, week), earlier_weeks(size, week)
    coming = [(past.last_seen[0], past.last_seen[1] + 1 + day) for day in range(week)]
    by_weekday = [against_usual(errors[day], sizes[day]) for day in coming]
    shares = np.column_stack([ratio(usual**2, noise, 1.0), lately, *by_weekday])
    return noise, np.log(np.clip(shares, 0.05, 20))
