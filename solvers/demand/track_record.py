"""What each line's past sales say about how far its forecast can be trusted."""

from math import ceil

import numpy as np
import polars as pl

from solvers.demand.coverage import LOOKBACK_DAYS
from solvers.demand.history import DemandHistory, Matrix

YEAR_DAYS = 365
_LINES_AT_ONCE = 5000
_LEAST_PERIODS = 12
_LEAST_SELLING_DAYS = 4
"""With fewer, a line has no habit from which a silence could depart."""


def track_record(history: DemandHistory) -> pl.DataFrame:
    """Sum up the history of each line in one row, in the order of the history's lines.

    | Column | Meaning |
    |---|---|
    | `periods_seen` | The plan's periods in which demand could be observed |
    | `selling_periods` | The history's periods with a sale. |
    | `sales_period` | What those are: day, week or month |
    | `days_since_sale` | Calendar days since the last sale. Null if the history has none |
    | `silent_days` | The days since then on which the line was on sale, as far as is known |
    | `former_rate` | Units per period in the 90 days (or 12 months) up to the last sale |
    | `chance_of_silence` | The chance of so long a silence, had the line gone on selling as then |
    | `last_year_rate` | Units per period seen in the last year. Null if none was seen |
    | `seasonal` | A year ago it had a like silence, and then sold again |
    """
    starts = range(0, max(len(history.units), 1), _LINES_AT_ONCE)
    blocks = (history.units[start : start + _LINES_AT_ONCE] for start in starts)
    return pl.concat(_summarise(block, history.period_days) for block in blocks).with_columns(
        pl.col("former_rate", "last_year_rate") * history.plan_share,
        pl.col("periods_seen") / history.plan_share,
        sales_period=pl.lit(history.period_name),
    )


def _summarise(units: Matrix, period_days: int) -> pl.DataFrame:
    year, quarter = YEAR_DAYS // period_days, ceil(LOOKBACK_DAYS / period_days)
    seen, selling = ~np.isnan(units), units > 0
    age = np.broadcast_to(np.arange(units.shape[1], 0, -1), units.shape)  # Yesterday is 1.
    never = units.shape[1] + 1
    last_sale = np.min(age, axis=1, where=selling, initial=never)
    since_sale = age < last_sale[:, None]
    silent = (seen & since_sale).sum(axis=1)

    before = seen & ~since_sale & (age < last_sale[:, None] + max(quarter, _LEAST_PERIODS))
    sales_before = (selling & before).sum(axis=1)
    frequency = sales_before / (before.sum(axis=1) + 0.5)
    has_habit = (sales_before > 1) & (sales_before * period_days >= _LEAST_SELLING_DAYS)

    same_span_last_year = seen & (age > year) & (age < last_sale[:, None] + year)
    coming_span_last_year = seen & (age <= year) & (age > year - quarter)
    return pl.DataFrame(
        {
            "periods_seen": seen.sum(axis=1),
            "selling_periods": selling.sum(axis=1),
            "days_since_sale": np.where(last_sale < never, last_sale * period_days, np.nan),
            "silent_days": silent * period_days,
            "former_rate": np.nan_to_num(_mean(units, before)),
            "chance_of_silence": np.where(has_habit, (1 - frequency) ** silent, 1.0),
            "last_year_rate": _mean(units, seen & (age <= year)),
            "seasonal": _mean(units, coming_span_last_year)
            > 2 * np.nan_to_num(_mean(units, same_span_last_year)),
        }
    ).fill_nan(None)


def _mean(units: Matrix, chosen: np.ndarray) -> np.ndarray:
    """Each line's mean over its chosen periods, or NaN if there are none."""
    with np.errstate(invalid="ignore"):
        return np.asarray(units.sum(axis=1, where=chosen) / chosen.sum(axis=1))
