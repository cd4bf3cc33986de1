"""Dates that name a month or a week, such as `May 2024` and `2024-W18`."""

import re
from contextlib import suppress
from datetime import date
from typing import Literal

import polars as pl

from tasks.ingest.grid import TYPED
from tasks.ingest.meaning.vocabulary import says
from tasks.ingest.values.dates import MONTHS

Period = Literal["month", "week"]

_YEAR = r"(?P<year>(?:19|20)\d\d)"
_WEEK = r"(?:w|wk|week|cw|kw|s|sem|semana|semaine|settimana|woche)"
_NUMBER = rf"(?P<week>{_WEEK}\W*)?(?P<month>m)?(?P<number>\d\d?)"
_SPELLINGS = [
    re.compile(pattern)
    for pattern in (
        rf"{_YEAR}(?:\W+|(?=[a-z]|\d\d$)){_NUMBER}",
        rf"{_NUMBER}\W+{_YEAR}",
        r"(?P<name>[^\W\d]+)\W*(?:de )?(?P<year>\d\d|\d{4})",
        rf"{_YEAR}\W*(?P<name>[^\W\d]+)\.?",
    )
]


def read_periods(texts: pl.Series, header: str = "") -> tuple[Period, pl.Series] | None:
    """If most texts name a period: which kind, and the texts with their first days in their place.

    Weeks are those of ISO 8601, which start on a Monday.
    """
    if sum(bool(_parts(text)) for text in texts.head(50)) * 2 <= min(len(texts), 50):
        return None
    parts = [_parts(text) for text in texts]
    numbers = [int(each["number"]) for each in parts if each.get("number")]
    are_named = any(each.get("name") or each.get("month") for each in parts)
    too_high = sum(number > 12 for number in numbers) > 1 and not says(header, "month")
    are_weeks = any(each.get("week") for each in parts) or says(header, "week") or too_high
    period: Period = "week" if are_weeks and not are_named else "month"
    days = (_first_day(each, period) or text for each, text in zip(parts, texts, strict=True))
    return period, pl.Series(days, dtype=pl.String)


def names_period(text: str) -> bool:
    return bool(_parts(text))


def _parts(text: str) -> dict[str, str]:
    cell = text.removeprefix(TYPED).lower()
    for spelling in _SPELLINGS:
        parts = found.groupdict() if (found := spelling.fullmatch(cell)) else {}
        # A number with a fraction has lost its last zero: 2024.1 may be January or October.
        if parts and parts.get("name", "jan") in MONTHS and not re.match(rf"{TYPED}.*\.", text):
            return parts
    return {}


def _first_day(parts: dict[str, str], period: Period) -> str | None:
    with suppress(KeyError, ValueError):
        year = int(parts["year"]) + 2000 * (len(parts["year"]) == 2)
        if period == "week":
            return date.fromisocalendar(year, int(parts["number"]), 1).isoformat()
        return date(year, MONTHS.get(parts.get("name", "")) or int(parts["number"]), 1).isoformat()
    return None
