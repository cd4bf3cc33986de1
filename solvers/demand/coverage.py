"""Tells a day without sales from a day that is missing from the sales extract."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

import numpy as np
import polars as pl
from numpy.typing import NDArray

from schemas.errors import name_some
from schemas.weekdays import FULL_NAMES, WEEKDAYS

LOOKBACK_DAYS = 90
"""Sales older than this many days are not used to judge current demand."""

_WARNED_DAYS = 28
_NEARLY_ALWAYS = 0.9
_LEAST_EVIDENCE = 4

Flags = NDArray[np.bool_]


def days_per_row(dates: pl.Series) -> int:
    """Return 7 if the sales rows are weekly, that is, all dated on one weekday, and else 1."""
    days = dates.unique()
    return 7 if days.len() > 1 and days.dt.weekday().n_unique() == 1 else 1


def missing_data(has_rows: Flags, is_open: Flags, row_days: int) -> Flags:
    """Mark the days (or weeks) for which a location's sales are missing from the extract.

    That is an open day with no rows anywhere, or with none at a location that nearly always sells.
    `has_rows` and the result have shape (locations, days), and `is_open` has shape (days,). With
    `row_days` of 7, each column is a week.
    """
    covered = np.any(has_rows, axis=0)
    started = np.maximum.accumulate(covered)
    missing = np.tile(is_open & started & ~covered, (len(has_rows), 1))
    for location, rows in enumerate(has_rows):
        usual = is_open & covered & (_selling_weekdays(rows, covered) if row_days == 1 else True)
        if _nearly_always(rows[usual]):
            missing[location] |= usual & ~rows & np.maximum.accumulate(rows)
    return missing


def _selling_weekdays(rows: Flags, covered: Flags) -> Flags:
    """Mark the days whose weekday the location usually sells on, as it may have its own day off."""
    active = covered & np.maximum.accumulate(rows) & np.maximum.accumulate(rows[::-1])[::-1]
    weekday = np.arange(len(rows)) % 7
    seen = np.bincount(weekday, active, minlength=7)
    sold = np.bincount(weekday, active & rows, minlength=7)
    selling: Flags = ((seen < 2) | (sold > seen / 4))[weekday]
    return selling


def _nearly_always(rows: Flags) -> bool:
    """Tell whether a location has sales rows on nearly every day.

    A run of empty days counts once, so that one long gap is not mistaken for slow trade.
    """
    recent = np.trim_zeros(rows)[-LOOKBACK_DAYS:]
    selling, holes = int(recent.sum()), int((recent[:-1] & ~recent[1:]).sum())
    return selling >= _LEAST_EVIDENCE and selling >= _NEARLY_ALWAYS * (selling + holes)


def describe_missing(
    missing: Flags, locations: Sequence[str], start: date, row_days: int
) -> Iterator[str]:
    """Yield warnings that name the gaps that `missing_data` found in the last four weeks."""
    first = max(0, missing.shape[1] - _WARNED_DAYS // row_days)
    recent = missing[:, first:]
    everywhere = np.all(recent, axis=0)
    noun = "days" if row_days == 1 else "weeks"

    def days(flags: Flags) -> list[date]:
        return [start + timedelta(int(first + at) * row_days) for at in np.flatnonzero(flags)]

    if holes := days(everywhere):
        yield (
            f"There are no sales rows for {_spans(holes, row_days)}; those {noun} are read as "
            f"missing data, not as zero demand{_day_off_hint(holes) if row_days == 1 else ''}."
        )
    for location, flags in zip(locations, recent & ~everywhere, strict=True):
        if holes := days(flags):
            yield (
                f"The location {location} nearly always sells, but has no sales rows for "
                f"{_spans(holes, row_days)}; those {noun} are read as missing data."
            )


def _spans(days: list[date], step: int) -> str:
    """Write sorted dates as text, joining consecutive ones into ranges."""
    spans: list[list[date]] = []
    for day in days:
        if not spans or (day - spans[-1][-1]).days > step:
            spans.append([])
        spans[-1].append(day)
    return name_some(f"{span[0]} to {span[-1]}" if span[1:] else span[0] for span in spans)


def _day_off_hint(holes: list[date]) -> str:
    """Suggest `closed_weekdays` if the gaps keep falling on the same one or two weekdays."""
    weekdays = [day.weekday() for day in holes]
    off = sorted({weekday for weekday in weekdays if weekdays.count(weekday) >= 3})
    if not 0 < len(off) <= 2:
        return ""
    names = " and ".join(f"{FULL_NAMES[weekday].title()}s" for weekday in off)
    setting = ", ".join(f'"{WEEKDAYS[weekday]}"' for weekday in off)
    return f" (if you close on {names}, set closed_weekdays = [{setting}])"
