"""Prepares a history for training: recent years only, without outliers, in blocks of lines."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from solvers.demand.auto.arrays import Index, Mask, Vector, group_numbers, ratio, window_sum
from solvers.demand.auto.lift import Lift, apply_stated, does_harm, learn_lift, stated_lift
from solvers.demand.coverage import LOOKBACK_DAYS
from solvers.demand.history import DemandHistory, KnownValues, Matrix
from solvers.demand.months import MONTH

YEAR_DAYS = 365.25
YEARS_KEPT = 3.5
BLOCK_LINES = 5000
"""Lines are handled in blocks of about this many, which bounds memory and training time."""


@dataclass(frozen=True)
class Sales:
    """The cleaned history of one block of lines."""

    lines: pl.DataFrame
    start: date
    period_days: int
    units: Matrix
    """Units sold net of any lift, and zero where not observed, shape (lines, periods)."""
    seen: Mask
    """Whether demand was observed, shape (lines, periods)."""
    whole: Mask
    """Whether each line has only sold whole units, shape (lines,)."""
    known: KnownValues | None = None
    lift: Lift | None = None
    """None if there are no known values."""

    def lift_at(self, line: Index, period: Index) -> Vector:
        """Return the lift of each `line` in the matching `period`."""
        return self.lift.factor[line, period] if self.lift else np.ones(len(line))

    @property
    def periods(self) -> int:
        """The number of past periods."""
        return int(self.units.shape[1])

    @property
    def week(self) -> int:
        """The number of periods in a week: 7, or 1 for any longer period."""
        return max(self.periods_in(7), 1)

    def periods_in(self, days: int) -> int:
        """Return the number of whole periods in so many days."""
        return days // self.period_days

    @property
    def year(self) -> float:
        """The number of periods in a year."""
        return 12 if self.period_days == MONTH else YEAR_DAYS / self.period_days

    @cached_property
    def mean(self) -> Vector:
        """Each line's mean units per observed period, shape (lines,)."""
        return ratio(self.units.sum(axis=1), self.seen.sum(axis=1))

    @cached_property
    def groups(self) -> dict[str, Index]:
        """Each line's group number by category, by SKU and by location."""
        return {name: group_numbers(self.lines[name]) for name in ("category", "sku", "location")}

    @cached_property
    def hierarchy(self) -> list[Index]:
        """Each line's group number by category, by SKU and alone, without levels that repeat."""
        levels = (self.groups["category"], self.groups["sku"], np.arange(len(self.units)))
        return list({int(groups.max()): groups for groups in levels}.values())

    @cached_property
    def pooling_weight(self) -> Matrix:
        """Weights for summing units over lines, shape (lines, 1).

        With them, big lines count more than small ones but do not drown them.
        """
        return ratio(1.0, np.sqrt(self.mean))[:, None]


def blocks(history: DemandHistory) -> list[Index]:
    """Split the history's row numbers into blocks that each resemble the whole assortment.

    Short runs of lines of one category and SKU stay together.
    """
    keys = [group_numbers(history.lines[name]) for name in ("location", "sku", "category")]
    order = np.lexsort(keys)
    count = -(-len(order) // BLOCK_LINES)
    block = np.arange(len(order)) // (BLOCK_LINES // 100) % max(count, 1)
    return [order[block == number] for number in range(count)]


def prepare(history: DemandHistory, rows: Index, ahead: int = 0, use_lift: bool = True) -> Sales:
    """Return the cleaned history of the lines in `rows`, and their lift `ahead` periods on."""
    sales = _recent(history, rows)
    units, lift = sales.units, None
    if sales.known:
        lift = _lift_of(sales, sales.known, ahead, use_lift)
        units = units / lift.factor[:, : sales.periods]
    cleaned = without_bulk_sales(units, max(sales.periods_in(56), 6))
    # A promotion that went far better than most is a risk to allow for, not a bulk sale.
    return replace(
        sales, units=np.where(lift.affected, units, cleaned) if lift else cleaned, lift=lift
    )


def _lift_of(sales: Sales, known: KnownValues, ahead: int, learnt: bool) -> Lift:
    """Past periods get the lift that sales show, and coming ones the planner's own where given."""
    if not learnt:
        return stated_lift(known, sales.units.shape, ahead)
    lift = learn_lift(known, sales.units, sales.seen, sales.hierarchy[:2], sales.week, ahead)
    apply_stated(lift, known.take(known.period >= sales.periods))
    return lift


def without_lift(history: DemandHistory, ahead: int) -> tuple[DemandHistory, Matrix, bool]:
    """Return the history net of its lift, the lift `ahead`, and whether a learnt lift is in use.

    Where most recent periods are plain ones, the others are left out.
    """
    coming = np.ones((len(history.units), ahead))
    if history.known is None or not history.units.size:
        return history, coming, True
    units, groups = history.units.copy(), blocks(history)
    learnt = not lift_does_harm(history, groups[0])
    for rows in groups:
        sales = _recent(history, rows)
        if sales.known:
            lift, past = _lift_of(sales, sales.known, ahead, learnt), sales.periods
            recent = np.s_[:, -sales.periods_in(LOOKBACK_DAYS) :]
            is_rare = 2 * lift.affected[recent].sum(axis=1) <= sales.seen[recent].sum(axis=1)
            net = units[rows, -past:] / lift.factor[:, :past]
            units[rows, -past:] = np.where(lift.affected & is_rare[:, None], np.nan, net)
            coming[rows] = lift.factor[:, past:]
    return replace(history, units=units), coming, learnt


def lift_does_harm(history: DemandHistory, rows: Index) -> bool:
    """Tell whether the lift of the known values makes the backtest of these lines worse."""
    sales = _recent(history, rows)
    if sales.known is None or sales.periods < 3:
        return False
    return does_harm(sales.known, sales.units, sales.seen, sales.hierarchy[:2], sales.week)


def _recent(history: DemandHistory, rows: Index) -> Sales:
    """Cut the history down to the lines in `rows` and the years that are used."""
    dropped = max(0, history.units.shape[1] - round(YEARS_KEPT * YEAR_DAYS / history.period_days))
    units = history.units[rows, dropped:]
    seen = ~np.isnan(units)
    units = np.where(seen, units, 0.0)
    whole = (units == np.floor(units)).all(axis=1) if history.whole is None else history.whole[rows]
    known = None
    if history.known:
        place = np.full(len(history.units), -1)
        place[rows] = np.arange(len(rows))
        known = history.known
        known = known.take((place[known.line] >= 0) & (known.period >= dropped))
        known = replace(known, line=place[known.line], period=known.period - dropped)
    return Sales(
        lines=history.lines[rows],
        start=history.first_days(dropped + 1)[-1],
        period_days=history.period_days,
        units=units,
        seen=seen,
        whole=np.asarray(whole),
        known=known,
    )


def without_bulk_sales(units: Matrix, reach: int) -> Matrix:
    """Replace each sale far above the line's others by their mean, unless all lines rose too.

    `units` has shape (lines, periods). A sale is compared with those within `reach` periods of it,
    or with all of the line's if those are too few.
    """
    selling = units > 0

    def others(values: Matrix) -> tuple[Matrix, Matrix]:
        return window_sum(values, reach, reach) - values, values.sum(axis=1)[:, None] - values

    near, anywhere = others(selling.astype(float))
    enough_near = near >= 5
    count = np.where(enough_near, near, anywhere)
    usual = ratio(np.where(enough_near, *others(units)), count)
    square = ratio(np.where(enough_near, *others(units**2)), count)
    # Even a regular line's sales vary as counts do.
    deviation = np.sqrt(np.maximum(square - usual**2, np.minimum(usual, usual**2)))
    rise = np.minimum(ratio(units, usual), 5.0)
    common_rise = ratio(rise.sum(axis=0) - rise + 5, selling.sum(axis=0) - selling + 5)
    limit = np.clip(usual + 10 * deviation, 5 * usual, 20 * usual) * np.maximum(common_rise, 1.0)
    return np.where((count >= 3) & (units > limit), usual, units)


def steady_level(sales: Sales, calendar: Matrix) -> Vector:
    """Return the units of each line that sold the same in every recent period, and else NaN.

    A line whose past has followed its `calendar` index is only on a plateau, and is not steady.
    """
    from_end = np.cumsum(sales.seen[:, ::-1], axis=1)[:, ::-1]
    recent = sales.seen & (from_end <= max(8, 3 * sales.week))
    if sales.lift:
        recent &= ~sales.lift.affected
    most = np.max(sales.units, axis=1, where=recent, initial=0.0)
    least = np.min(sales.units, axis=1, where=recent, initial=np.inf)
    steady = (recent.sum(axis=1) >= 5) & (most > 0) & np.isclose(least, most, atol=0)
    if sales.periods > sales.year:
        seen = sales.seen[steady]
        sold, index = (
            (v - np.mean(v, axis=1, where=seen, keepdims=True)) * seen
            for v in (sales.units[steady] / most[steady, None], calendar[steady, : sales.periods])
        )
        sizes = np.sqrt((sold**2).sum(axis=1) * (index**2).sum(axis=1))
        steady[steady] = (sold * index).sum(axis=1) <= 0.7 * sizes + 1e-6
    return np.where(steady, most, np.nan)
