"""The span of dates that a backfill or a simulation covers."""

from datetime import date

from schemas.errors import BadInputError, Problem

LONGEST_SPAN_DAYS = 3660


def check_date_range(first: date, last: date) -> None:
    """Refuse a range that runs backwards, or whose years look mistyped."""
    if first > last:
        raise BadInputError([Problem(f"{first} is after {last}.", "Swap the two dates.", "--from")])
    if (last - first).days > LONGEST_SPAN_DAYS or not 1990 <= first.year <= last.year < 2100:
        message = f"{first} to {last} is over ten years, or outside 1990 to 2099."
        raise BadInputError([Problem(message, "Check the years.", "--from")])
