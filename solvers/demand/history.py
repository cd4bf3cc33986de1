"""The demand history that every forecasting method takes as its input."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from solvers.demand.months import MONTH, month_starts

PERIOD_NAMES = {1: "day", 7: "week", MONTH: "month"}

Matrix = NDArray[np.float64]
"""A two-dimensional array, usually of shape (lines, periods). A line is a SKU at a location."""


@dataclass(frozen=True)
class KnownValues:
    """What is known ahead and may move demand, such as a promotion, a payday or the weather.

    Every array has one entry for each line and period, past or coming, in which something applies.
    A new influence needs only a new name in `values`: its effect is learnt like the others'.
    """

    line: NDArray[np.int64]
    period: NDArray[np.int64]
    """Counted from the start of the history."""
    share: NDArray[np.float64]
    """The share of the period's days on which the values apply."""
    values: dict[str, NDArray[np.float64]]
    """By name. A value of 0 is as on a plain day."""
    stated_lift: NDArray[np.float64]
    """The planner's own factor on demand, or NaN."""
    stated_share: NDArray[np.float64]
    """The share of the period's days for which that factor replaces the learnt one."""

    def take(self, chosen: NDArray[np.bool_]) -> Self:
        """Keep the chosen entries."""
        arrays = {name: array[chosen] for name, array in vars(self).items() if name != "values"}
        return replace(self, **arrays, values={n: v[chosen] for n, v in self.values.items()})

    def lent_to(
        self, own: Self | None, lenders: ArrayLike, borrowers: ArrayLike, until: ArrayLike
    ) -> Self:
        """Return `own`, in which each borrower has its lender's entries before a period."""
        pairs = pl.DataFrame({"line": lenders, "to": borrowers, "until": until}).cast(pl.Int64)
        early = pl.col("period") < pl.col("until")
        lent = self._rows().join(pairs, on="line", maintain_order="left_right").filter(early)
        parts = [lent.with_columns(line="to").drop("to")]
        if own:
            rows = own._rows().join(
                pairs.select("until", line="to"), on="line", how="left", maintain_order="left"
            )
            parts.append(rows.filter(~early.fill_null(False)))
        both = pl.concat(parts, how="diagonal").drop("until").fill_null(0)
        arrays = {column.name: column.to_numpy() for column in both}
        fields = {name: arrays.pop(name) for name in vars(self) if name != "values"}
        return replace(self, **fields, values=arrays)

    def _rows(self) -> pl.DataFrame:
        return pl.DataFrame({n: v for n, v in vars(self).items() if n != "values"} | self.values)

    def shares(self, shape: tuple[int, ...], first: int = 0) -> Matrix:
        """Return `share` by line and period, from period `first` on."""
        inside = (self.period >= first) & (self.period < first + shape[1])
        shares = np.zeros(shape)
        shares[self.line[inside], self.period[inside] - first] = self.share[inside]
        return shares

    def matrix(self) -> Matrix:
        """Return the values side by side, shape (entries, names)."""
        return np.column_stack(list(self.values.values()))


@dataclass(frozen=True)
class DemandHistory:
    """The observed demand of each line (a SKU at a location) in each past period."""

    lines: pl.DataFrame
    """One row per line: location, sku, category (may be null) and abc."""
    start: date
    """The first day of the first period. The last is the last that is over by the plan date."""
    period_days: int
    """The length of a period in days: 1, 7 or `MONTH`."""
    units: Matrix
    """Sales net of returns, never negative, shape (lines, periods).

    NaN means that demand was not observed: the line was out of stock or not yet on sale, the day
    was closed, or the extract has no data for it.
    """
    known: KnownValues | None = None
    whole: NDArray[np.bool_] | None = None
    """Whether each line sells in whole units, where scaled `units` no longer show it."""
    plan_share: float = 1.0
    """The length of the plan's period over that of the history's."""

    @property
    def period_name(self) -> str:
        return PERIOD_NAMES[self.period_days]

    def first_days(self, count: int) -> list[date]:
        """Return the first day of each of `count` periods from the start, past or coming."""
        if self.period_days == MONTH:
            return month_starts(self.start, count)
        return [self.start + timedelta(period * self.period_days) for period in range(count)]
