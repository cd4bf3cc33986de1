"""Names of the days of the week."""

import re
from typing import Literal, get_args

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
FULL_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_ONE = "|".join((*FULL_NAMES, *WEEKDAYS))
_BETWEEN = r"[\s,;/|]+"
WEEKDAY_LIST = f"(?:{_ONE})(?:{_BETWEEN}(?:{_ONE}))*"


def shorten(name: object) -> object:
    """Turn 'Monday' into 'mon', and leave what is not a weekday for validation to refuse."""
    if not isinstance(name, str):
        return name
    return name.lower()[:3] if name.lower() in FULL_NAMES else name.lower()


def split_weekdays(names: object) -> object:
    """Accept 'mon, thu' wherever a list of days is expected."""
    if isinstance(names, str):
        names = re.split(_BETWEEN, names.strip())
    return [shorten(name) for name in names] if isinstance(names, list | tuple) else names


def weekday_numbers(text: str) -> frozenset[int]:
    """Monday is 0. The text fits WEEKDAY_LIST."""
    return frozenset(WEEKDAYS.index(name[:3]) for name in re.split(_BETWEEN, text.lower()))
