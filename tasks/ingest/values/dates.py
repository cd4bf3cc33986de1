"""Whether a file writes the day or the month first, and the dates that follow from that."""

import re
from collections.abc import Iterable
from datetime import date

import polars as pl

from tasks.ingest.grid import TYPED, Notes, shown
from tasks.ingest.limits import FIRST_DATE, LAST_DATE
from tasks.ingest.values.date_spellings import MONTHS, ORDERS, in_range, read_dates
from tasks.ingest.values.words import NO_VALUE, Doubt, Fault, Parsed, faults

_NOT_A_DATE = Fault("is not a date.", "Write it as 2024-05-03.")
_STRAY = Fault(
    f"is not between {FIRST_DATE.year} and {LAST_DATE.year}.", "Correct the year or clear the cell."
)
_MONTH = "|".join(sorted(MONTHS, key=len, reverse=True))
_IN_NAME = re.compile(
    r"(?<!\d)(?:\d{4}([-_. /])\d\d?\1\d\d?|\d\d?([-_. ])\d\d?\2(?:\d{4}|\d\d)"
    r"|\d{8}(?=(?:\d{4}|\d{6})?(?!\d))"
    rf"|\d\d?(?: de |[-_. ]?)(?:{_MONTH})(?: de |[-_. ]?)(?:\d{{4}}|\d\d)"
    rf"|(?<![a-z])(?:{_MONTH})[-_. ]\d\d?,?[-_. ]\d{{4}})(?:(?<=\d{{8}})|(?!\d))"
)
_ZONED = r"^\d{4}-\d\d-\d\d[T ]\d\d:\d\d.*(?:Z|UTC|[+-]\d\d:?\d\d|:\d\d[+-]\d\d)$"


def dates_in_name(names: Iterable[str]) -> pl.DataFrame:
    """The readings of the last date in the first of these names that has one."""
    for name in names:
        if found := [match[0] for match in _IN_NAME.finditer(name.lower())]:
            readings = read_dates(pl.Series(found))
            readings = readings.filter(pl.any_horizontal(in_range(pl.col(ORDERS))))
            if readings.height:
                return readings.tail(1)
    return pl.DataFrame(schema={"word": pl.String, **dict.fromkeys(ORDERS, pl.Date)})


def fitting_orders(readings: pl.DataFrame) -> list[str]:
    """The orders under which most of the words are dates."""
    counts = readings.select(in_range(pl.col(ORDERS)).sum()).row(0, named=True)
    fitting = [order for order in ORDERS if counts[order] == max(counts.values())]
    # Nearly every 19/04/24 could be year-first, so that counts only where it makes more sense.
    if "year-first" in fitting[1:]:
        own = readings.filter(pl.col("year-first") != pl.col(fitting[0]))
        if own.is_empty() or not _makes_more_sense(own["year-first"], own[fitting[0]]):
            fitting.remove("year-first")
    return fitting


def _makes_more_sense(these: pl.Series, those: pl.Series) -> bool:
    return _span(these) < _span(those) or bool((those.dt.year() < 2013).all())


def _span(days: pl.Series) -> int:
    numbers = days.drop_nulls().to_physical().sort()
    return int(numbers[-1] - numbers[0]) if len(numbers) else 0


def settle_order(readings: pl.DataFrame, in_name: pl.DataFrame) -> list[str]:
    """The orders that fit a file's dates. Its name decides if it holds one of those very dates."""
    fitting = fitting_orders(readings)
    named = fitting_orders(in_name)
    if len(fitting) > 1 and in_name.height and in_name.select(named).transpose().n_unique() == 1:
        day = in_name[named[0]][0]
        return [order for order in fitting if (readings[order] == day).any()] or fitting
    return fitting


def parse_dates(readings: pl.DataFrame, orders: list[str], notes: Notes) -> Parsed | Doubt:
    day = pl.col(orders[0])
    if doubt := doubt_between(readings, orders):
        return doubt
    if not readings[ORDERS[0]].equals(readings[ORDERS[1]]) or orders == ["year-first"]:
        notes.facts["date order"] = orders[0]
    wrong_order = Fault(
        f"is not a date when read {orders[0]}, as this file's dates are.",
        "Write all dates alike, or set date_order.",
    )
    return faults(
        readings,
        day,
        (pl.col("word").str.contains(NO_VALUE) | (pl.col("word") == "00000000"), None),
        (day.is_null() & pl.any_horizontal(in_range(pl.col(ORDERS))), wrong_order),
        (day.is_null(), _NOT_A_DATE),
        (~in_range(day), _STRAY),
    )


def doubt_between(readings: pl.DataFrame, orders: list[str]) -> Doubt | None:
    for other in orders[1:]:
        differing = readings.filter(pl.col(orders[0]) != pl.col(other))
        if differing.height:
            word, one, another = differing.select("word", orders[0], other).row(0)
            return Doubt(
                word,
                f"{shown(word)!r} may be {_spell(one)} or {_spell(another)}, and nothing in the"
                " file says which.",
                f'date_order = "{orders[0]}" (for the first) or date_order = "{other}"',
            )
    return None


def _spell(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def half_converted(readings: pl.DataFrame, order: str) -> str | None:
    """A text date that shows that Excel has swapped day and month in the cells that it converted.

    Excel set to the other order turns 03/05 into 5 March, and leaves 19/04 as text.
    """
    day, typed = pl.col(order), pl.col("word").str.starts_with(TYPED)
    real = readings.filter(typed)[order].drop_nulls()
    text = readings.filter(~typed & pl.col(ORDERS[0]).ne_missing(pl.col(ORDERS[1])))
    text = text.filter(day.is_not_null())
    if real.is_empty() or text.is_empty():
        return None
    if (real.dt.day() > 12).any() or (text[order].dt.day() <= 12).any():
        return None
    swapped = real.dt.to_string("%Y-%d-%m").str.to_date("%Y-%m-%d", strict=False)
    closer = _span(pl.concat([swapped, text[order]])) < _span(pl.concat([real, text[order]]))
    return str(text["word"][0]) if closer else None


def in_zone(words: pl.Series, zone: str | None, notes: Notes) -> pl.Series:
    """Turn timestamps that state their offset into dates of the zone that the settings give."""
    zoned = words.str.contains(_ZONED)
    if zone is None or not zoned.any():
        universal = words.filter(zoned).str.contains(r"(?:Z|UTC|\+00:?(?:00)?)$")
        if (universal & ~words.filter(zoned).str.contains(r"[T ]00:00")).any():
            notes.warnings.append(
                "Its times are in UTC, and so are the days taken from them. For local days, set"
                " timezone in its [files] settings."
            )
        return words
    minutes = words.str.replace(r"^(.{10}).(.{5})(?::\d\d(?:\.\d+)?)? ?", "${1} ${2}")
    moments = minutes.str.replace("Z|UTC", "+00").str.to_datetime("%F %R%#z", strict=False)
    days = moments.dt.convert_time_zone(zone).dt.to_string("%F")
    return days.zip_with(days.is_not_null(), words)
