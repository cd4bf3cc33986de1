"""The ways in which a date is written."""

from datetime import date

import polars as pl

from tasks.ingest.grid import SERIAL_ZERO, TYPED
from tasks.ingest.limits import FIRST_DATE, LAST_DATE

ORDERS = ("day-first", "month-first", "year-first")
_MONTH_NAMES = (
    "jan january ene enero",
    "feb february febrero",
    "mar march marzo",
    "apr april abr abril",
    "may mayo",
    "jun june junio",
    "jul july julio",
    "aug august ago agosto",
    "sep sept september set septiembre setiembre",
    "oct october octubre",
    "nov november noviembre",
    "dec december dic diciembre",
)
MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_TIME = (
    r"(?i)(?:[T_:]|,? +)\d{1,2}:\d\d(?::\d\d(?:[.,:]\d+)?)? ?(?:[ap]\.? ?m\.?|hs?\.?)?"
    r" ?(?:Z|UTC|GMT|[A-Z]{2,3}T)?(?:[+-]\d\d(?::?\d\d)?)?$"
)
# "mar" is left out: it is Tuesday in Spanish, but more often March.
_WEEKDAY = (
    r"^(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|lun(?:es)?|martes"
    r"|mi[eé](?:rcoles)?|jue(?:ves)?|vie(?:rnes)?|s[aá]b(?:ado)?|dom(?:ingo)?)[.,]* +"
)


def without_time(words: pl.Series) -> pl.Series:
    return words.str.replace(_TIME, "")


def read_dates(words: pl.Series, serial_zero: date = SERIAL_ZERO) -> pl.DataFrame:
    """Each `word` with the date that it is in each order, or null."""
    if words.str.contains(r"^[1-9][0-9]{3}-[0-9]{2}-[0-9]{2}$").all():
        # The usual case, which a year of daily files meets hundreds of times.
        day = words.str.to_date("%Y-%m-%d", strict=False)
        return pl.DataFrame({"word": words, **dict.fromkeys(ORDERS, day)})
    days = without_time(words).to_frame("day")
    found = _read_days(days.unique(), serial_zero)
    joined = days.join(found, on="day", how="left", maintain_order="left")
    return joined.select(words.alias("word"), *ORDERS)


def look_like_dates(words: pl.Series, serials: bool = False) -> pl.Series:
    fits = read_dates(words).select(pl.any_horizontal(in_range(pl.col(ORDERS)))).to_series()
    is_serial = words.str.contains(rf"^{TYPED}?\d{{1,6}}(?:[.,]\d+)?$")
    return fits.fill_null(False) & (~is_serial | serials)


def in_range(day: pl.Expr) -> pl.Expr:
    return day.is_between(FIRST_DATE, LAST_DATE)


def _read_days(days: pl.DataFrame, serial_zero: date) -> pl.DataFrame:
    text, (first, second, third) = pl.col("text"), (pl.col(name) for name in "abc")
    parts = days.with_columns(text=_three_parts(pl.col("day"))).with_columns(
        text.str.extract_groups(r"^(?<a>\w{1,10}) (?<b>\w{1,10}) (?<c>\d{1,4})$").struct.unnest()
    )
    serial = pl.col("day").str.extract(rf"^{TYPED}?(\d{{5}})(?:[.,]\d+)?$")
    eight = pl.col("day").str.extract(rf"^{TYPED}?(\d{{8}})(?:\.0+|[T_ ]?\d{{4}}(?:\d\d)?Z?)?$")
    head, tail = (eight.str.slice(0, 2), eight.str.slice(2, 2)), eight.str.slice(4)
    compact = _date(eight.str.slice(0, 4), eight.str.slice(4, 2), eight.str.slice(6))
    certain = pl.coalesce(
        pl.when(first.str.contains(r"^\d{4}$")).then(_date(first, second, third)),
        pl.when(first.is_in(list(MONTHS))).then(_date(third, first, second)),
        pl.when(in_range(compact)).then(compact),
        pl.lit(serial_zero) + pl.duration(days=serial.cast(pl.Int32, strict=False)),
    )
    day_first, named = _date(third, second, first), second.is_in(list(MONTHS))
    spelt = pl.when(named).then(day_first)
    readings = (
        (day_first, _date(tail, *reversed(head))),
        (spelt, _date(third, first, second), _date(tail, *head)),
        (spelt, _date(first, second, third)),
    )
    return parts.with_columns(certain=certain).select(
        "day",
        *(
            pl.coalesce("certain", *ways).alias(order)
            for order, ways in zip(ORDERS, readings, strict=True)
        ),
    )


def _three_parts(day: pl.Expr) -> pl.Expr:
    """'Friday, May 3rd, 2024' becomes 'may 3 2024'."""
    return (
        day.str.strip_prefix(TYPED)
        .str.to_lowercase()
        .str.replace(_WEEKDAY, "")
        .str.replace(r"^mar[.,]* (\d+\W+\w+\W+\w)", "${1}")
        .str.replace(r"(\d)(?:st|nd|rd|th|º)(\W)", "${1}${2}")
        .str.replace_all(r" (?:de|del|of) ", " ")
        .str.replace(r"^(\d+)([a-z]{3,})(\d+)$", "${1} ${2} ${3}")
        .str.replace_all(r"[-/._, –]+", " ")
        .str.strip_chars()
    )


def _date(year: pl.Expr, month: pl.Expr, day: pl.Expr) -> pl.Expr:
    year = year.str.replace(r"^[7-9]\d$", "19${0}").str.replace(r"^\d\d$", "20${0}")
    number = month.replace({name: str(at) for name, at in MONTHS.items()})
    text = pl.concat_str(year, number, day, separator="-")
    whole = text.str.contains(r"^[1-9][0-9]{3}-[0-9]{1,2}-[0-9]{1,2}$")
    return pl.when(whole).then(text).str.to_date("%Y-%m-%d", strict=False)
