"""Read dates in their many spellings, and settle whether a file puts the day or month first."""

import re
from collections.abc import Iterable
from datetime import date

import polars as pl

from tasks.ingest.grid import SERIAL_ZERO, TYPED, Notes, shown
from tasks.ingest.limits import FIRST_DATE, LAST_DATE
from tasks.ingest.values.parsing import NO_VALUE, CellFault, Parsed, UnreadableColumn, parsed_unless

ORDERS = ("day-first", "month-first", "year-first")
_MONTH_NAMES = (
    "jan january ene enero januar janv janvier gen gennaio janeiro januari",
    "feb february febrero februar févr fév février febbraio fev fevereiro februari",
    "mar march marzo mär märz mrz mars março mrt maart",
    "apr april abr abril avr avril aprile",
    "may mayo mai mag maggio maio mei",
    "jun june junio juni juin giu giugno junho",
    "jul july julio juli juil juillet lug luglio julho",
    "aug august ago agosto août augustus",
    "sep sept september set septiembre setiembre septembre settembre setembro",
    "oct october octubre okt oktober octobre ott ottobre out outubro",
    "nov november noviembre novembre novembro",
    "dec december dic diciembre dez dezember déc décembre dicembre dezembro",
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
_NOT_A_DATE = CellFault("is not a date.", "Write it as 2024-05-03.")
_STRAY = CellFault(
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


def without_time(texts: pl.Series) -> pl.Series:
    return texts.str.replace(_TIME, "")


def as_expiry_dates(texts: pl.Series) -> pl.Series:
    """Spell out what packs and ERPs write: 12/2025 is that month's end, and 9999 means never."""
    text = pl.first()
    month = text.str.replace(r"^(\d\d?)[-/.](\d{4})$", "${2}-${1}-01")
    end = month.str.to_date("%Y-%m-%d", strict=False).dt.month_end().cast(pl.String)
    never = text.str.contains(r"(?:^|\D)[29]999(?:\D|1231|$)")
    spelt = pl.when(never).then(pl.lit(str(LAST_DATE))).when(month != text).then(end)
    return texts.to_frame().select(pl.coalesce(spelt, text)).to_series().alias(texts.name)


def read_dates(texts: pl.Series, serial_zero: date = SERIAL_ZERO) -> pl.DataFrame:
    """Each `cell` with the date that it is in each order, or null."""
    if texts.str.contains(r"^[1-9][0-9]{3}-[0-9]{2}-[0-9]{2}$").all():
        # The usual case, which a year of daily files meets hundreds of times.
        day = texts.str.to_date("%Y-%m-%d", strict=False)
        return pl.DataFrame({"cell": texts, **dict.fromkeys(ORDERS, day)})
    days = without_time(texts).to_frame("day")
    found = _read_days(days.unique(), serial_zero)
    joined = days.join(found, on="day", how="left", maintain_order="left")
    return joined.select(texts.alias("cell"), *ORDERS)


def look_like_dates(texts: pl.Series, serials: bool = False) -> pl.Series:
    fits = read_dates(texts).select(pl.any_horizontal(in_range(pl.col(ORDERS)))).to_series()
    is_serial = texts.str.contains(rf"^{TYPED}?\d{{1,6}}(?:[.,]\d+)?$")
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


def dates_in_name(names: Iterable[str]) -> pl.DataFrame:
    """The readings of the last date in the first of these names that has one."""
    for name in names:
        if found := [match[0] for match in _IN_NAME.finditer(name.lower())]:
            readings = read_dates(pl.Series(found))
            readings = readings.filter(pl.any_horizontal(in_range(pl.col(ORDERS))))
            if readings.height:
                return readings.tail(1)
    return pl.DataFrame(schema={"cell": pl.String, **dict.fromkeys(ORDERS, pl.Date)})


def fitting_orders(readings: pl.DataFrame) -> list[str]:
    """The orders under which most of the texts are dates."""
    counts = readings.select(in_range(pl.col(ORDERS)).sum()).row(0, named=True)
    fitting = [order for order in ORDERS if counts[order] == max(counts.values())]
    # Nearly every 19/04/24 could be year-first, so that counts only where it makes more sense.
    if "year-first" in fitting[1:]:
        own = readings.filter(pl.col("year-first") != pl.col(fitting[0]))
        if own.is_empty() or not _is_likelier(own["year-first"], own[fitting[0]]):
            fitting.remove("year-first")
    return fitting


def _is_likelier(these: pl.Series, those: pl.Series) -> bool:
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


def parse_dates(
    readings: pl.DataFrame, orders: list[str], notes: Notes
) -> Parsed | UnreadableColumn:
    day = pl.col(orders[0])
    if ambiguous := ambiguous_date(readings, orders):
        return ambiguous
    if not readings[ORDERS[0]].equals(readings[ORDERS[1]]) or orders == ["year-first"]:
        notes.facts["date order"] = orders[0]
    wrong_order = CellFault(
        f"is not a date when read {orders[0]}, as this file's dates are.",
        "Write all dates alike, or set date_order.",
    )
    return parsed_unless(
        readings,
        day,
        (pl.col("cell").str.contains(NO_VALUE) | (pl.col("cell") == "00000000"), None),
        (day.is_null() & pl.any_horizontal(in_range(pl.col(ORDERS))), wrong_order),
        (day.is_null(), _NOT_A_DATE),
        (~in_range(day), _STRAY),
    )


def ambiguous_date(readings: pl.DataFrame, orders: list[str]) -> UnreadableColumn | None:
    for other in orders[1:]:
        differing = readings.filter(pl.col(orders[0]) != pl.col(other))
        if differing.height:
            cell, one, another = differing.select("cell", orders[0], other).row(0)
            return UnreadableColumn(
                cell,
                f"{shown(cell)!r} may be {_spell(one)} or {_spell(another)}, and nothing in the"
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
    day, typed = pl.col(order), pl.col("cell").str.starts_with(TYPED)
    real = readings.filter(typed)[order].drop_nulls()
    text = readings.filter(~typed & pl.col(ORDERS[0]).ne_missing(pl.col(ORDERS[1])))
    text = text.filter(day.is_not_null())
    if real.is_empty() or text.is_empty():
        return None
    if (real.dt.day() > 12).any() or (text[order].dt.day() <= 12).any():
        return None
    swapped = real.dt.to_string("%Y-%d-%m").str.to_date("%Y-%m-%d", strict=False)
    closer = _span(pl.concat([swapped, text[order]])) < _span(pl.concat([real, text[order]]))
    return str(text["cell"][0]) if closer else None


def in_zone(texts: pl.Series, zone: str | None, notes: Notes) -> pl.Series:
    """Turn timestamps that state their offset into dates of the zone that the settings give."""
    zoned = texts.str.contains(_ZONED)
    if zone is None or not zoned.any():
        universal = texts.filter(zoned).str.contains(r"(?:Z|UTC|\+00:?(?:00)?)$")
        if (universal & ~texts.filter(zoned).str.contains(r"[T ]00:00")).any():
            notes.warnings.append(
                "Its times are in UTC, and so are the days taken from them. For local days, set"
                " timezone in its [files] settings."
            )
        return texts
    minutes = texts.str.replace(r"^(.{10}).(.{5})(?::\d\d(?:\.\d+)?)? ?", "${1} ${2}")
    moments = minutes.str.replace("Z|UTC", "+00").str.to_datetime("%F %R%#z", strict=False)
    days = moments.dt.convert_time_zone(zone).dt.to_string("%F")
    return days.zip_with(days.is_not_null(), texts)
