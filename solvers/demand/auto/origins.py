"""What was known of a line on the morning of a forecast: its levels, errors and traits."""

from dataclasses import dataclass

import numpy as np

from solvers.demand.auto.arrays import Index, Mask, Vector, fading_sum, group_sum, ratio
from solvers.demand.auto.sales import Sales
from solvers.demand.auto.seasons import Seasons
from solvers.demand.auto.weekdays import earlier_weeks
from solvers.demand.history import Matrix

HALF_LIVES = {1: (2, 7, 21, 63, 180), 7: (1, 3, 8, 20, 52)}
"""Of the smoothed levels, in periods, by the period's days. Each is about thrice the last."""
FASTEST, FAST, MEDIUM, SLOW, SLOWEST = range(5)
SILENT_SALES = 4
"""A run of zeros in which this many sales were due may be a stock-out that nobody recorded."""


@dataclass(frozen=True)
class Origins:
    """One row for each line and morning."""

    line: Index
    period: Index
    """The first period not yet seen."""
    levels: Matrix
    """Smoothed demand without seasons: a column for each half-life, then one without silences."""
    scale: Vector
    """A level that is positive for any line that has sold."""
    noise: Vector
    """The line's squared errors so far, per unit of forecast to the power 1.5."""
    roughness: Matrix
    """Logs of its absolute errors: against its squared ones, lately, and on each coming weekday."""
    evidence: Vector
    """The fading count of periods seen."""
    response: Vector
    """How much more than the other lines it follows the calendar."""
    traits: Matrix
    """For the trees."""


@dataclass(frozen=True)
class _Past:
    """The periods that have not faded from every level, and the eve of each origin among them."""

    units: Matrix
    seen: Mask
    exposure: Matrix
    """What each period would have sold at a level of 1."""
    half_lives: tuple[int, ...]
    eve: tuple[Index, Index]

    def level(self, speed: int, counted: Mask | bool = True) -> Matrix:
        life = self.half_lives[speed]
        return ratio(fading_sum(self.units, life), fading_sum(self.exposure * counted, life))

    def total(self, values: Matrix | Mask, speed: int) -> Vector:
        """The fading sum at each origin."""
        line, period = self.eve
        age = period[0] - np.arange(period[0] + 1)
        # A live forecast has one morning, and needs no sums for the others.
        if (period == period[0]).all():
            weights = 0.5 ** (age / self.half_lives[speed])
            return np.asarray(np.einsum("lt,t->l", values[:, : len(age)], weights)[line])
        return fading_sum(values, self.half_lives[speed])[self.eve]


def origins_at(sales: Sales, seasons: Seasons, line: Index, period: Index) -> Origins:
    lives = HALF_LIVES[sales.period_days]
    kept = slice(max(0, int(period.min()) - 4 * lives[SLOWEST]), sales.periods)
    units, seen, swing = sales.units[:, kept], sales.seen[:, kept], seasons.past_calendar[kept]
    exposure = seasons.weekday[:, kept] * (swing * seasons.trend[kept]) * seen
    eve = (line, period - 1 - kept.start)
    past = _Past(units, seen, exposure, lives, eve)

    levels = [past.level(speed) for speed in range(len(lives))]
    selling, silence, missed = _silence(past)
    on_sale = past.level(MEDIUM, missed < SILENT_SALES)
    own = np.column_stack([level[eve] for level in (*levels, on_sale)])
    scale = own[:, FAST:].mean(axis=1)
    noise, roughness = _past_errors(past, (levels[FAST] + levels[SLOW]) / 2, sales.week)
    due = levels[SLOW] * exposure
    response = ratio(
        past.total(np.log(swing) * (units - due), SLOWEST),
        past.total(np.log(swing) ** 2 * due, SLOWEST) + 5 * noise * np.sqrt(scale),
    )
    traits = [
        *(ratio(level, scale, np.nan) for level in own.T),
        ratio(units[eve], exposure[eve] * scale, np.nan),
        ratio(noise, np.sqrt(scale)),
        scale,
        *(values[eve] for values in (selling, silence, missed)),
        np.minimum(np.cumsum(seen, axis=1)[eve], lives[SLOW]),
        past.total(seen, FAST),
        *_momentum(sales, levels[FASTEST], levels[MEDIUM], eve),
    ]
    evidence = past.total(seen, SLOW)
    return Origins(
        line, period, own, scale, noise, roughness, evidence, response, np.column_stack(traits)
    )


def _silence(past: _Past) -> tuple[Matrix, Matrix, Matrix]:
    """The share of periods with a sale, the periods since the last, and the sales due in those."""
    sold, life = past.units > 0, past.half_lives[SLOW]
    selling = ratio(fading_sum(sold, life), fading_sum(past.seen, life))
    last_sale = np.maximum.accumulate(sold * np.arange(sold.shape[1]), axis=1)
    count = np.cumsum(past.seen, axis=1, dtype=float)
    silence = count - np.take_along_axis(count, last_sale, axis=1)
    # However sure the seller, one or two empty periods are no silence.
    rate = -np.log1p(-np.minimum(selling, 0.85))
    return selling, silence, silence * np.take_along_axis(rate, last_sale, axis=1)


def _momentum(sales: Sales, fast: Matrix, slow: Matrix, eve: tuple[Index, Index]) -> list[Vector]:
    """How the other lines of each of its groups have sold lately, against their own levels."""
    line, period = eve
    first = period.min()
    levels = [level[:, first:] * sales.voice for level in (fast, slow)]

    def of_others(level: Matrix, groups: Index) -> Vector:
        together = group_sum(level, groups)[groups[line], period - first]
        return np.asarray(together - level[line, period - first])

    return [
        ratio(of_others(levels[0], groups), of_others(levels[1], groups), np.nan)
        for groups in sales.groups.values()
    ]


def _past_errors(past: _Past, level: Matrix, week: int) -> tuple[Vector, Matrix]:
    """Noise and roughness, from the level's errors one period ahead."""
    forecast = np.pad(level[:, :-1], ((0, 0), (1, 0))) * past.exposure
    error = np.abs(past.units - forecast) * (forecast > 0)
    root = np.sqrt(level * past.exposure)
    size = root * np.sqrt(root)
    # One made-up period keeps a line with no errors yet from looking certain.
    now = level[past.eve]
    extra_error, extra_size = np.sqrt(np.minimum(now, now**2) + now**2 / 4), now**0.75
    noise = ratio(
        past.total(error**2, SLOW) + extra_error**2, past.total(size**2, SLOW) + extra_size**2
    )
    usual = ratio(past.total(error, SLOW) + extra_error, past.total(size, SLOW) + extra_size)

    def against_usual(errors: Vector, sizes: Vector) -> Vector:
        return ratio(errors + 2 * extra_size * usual, (sizes + 2 * extra_size) * usual, 1.0)

    lately = against_usual(past.total(error, FAST), past.total(size, FAST))
    errors, sizes = earlier_weeks(error, week), earlier_weeks(size, week)
    coming = [(past.eve[0], past.eve[1] + 1 + day) for day in range(week)]
    by_weekday = [against_usual(errors[day], sizes[day]) for day in coming]
    shares = np.column_stack([ratio(usual**2, noise, 1.0), lately, *by_weekday])
    return noise, np.log(np.clip(shares, 0.05, 20))
