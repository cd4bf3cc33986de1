"""Numbers as people and programs spell them, and which mark is the decimal one."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from schemas.file_settings import DecimalMark
from tasks.ingest.grid import TYPED, Grid, Notes, shown
from tasks.ingest.limits import MAX_NUMBER
from tasks.ingest.values.parsing import NO_VALUE, CellFault, Parsed, UnreadableColumn, parsed_unless

_CURRENCY = (
    r"(?:(?:US|AR|MX|AU|CA|NZ|[RACS])?\p{Sc}|U\$S|S/\.?|kr\.?|zł"
    r"|USD|EUR|GBP|ARS|MXN|CLP|COP|PEN|UYU|BRL|CHF|CAD|AUD|INR|JPY|SEK|NOK|DKK|PLN)"
)
_NOT_A_NUMBER = CellFault("is not a number.", "Write a number such as 12 or 12.5.")
_TOO_LARGE = CellFault(
    "is too large to be meant.", "Check that it is not a code in the wrong column."
)
_MARK_NAMES = {".": "point", ",": "comma"}


def read_numbers(texts: pl.Series, counted: bool = False) -> pl.DataFrame:
    """Each `cell` with its value if "." is the decimal mark, and if "," is."""
    cell, text = pl.col("cell"), pl.col("text")
    bare = (
        cell.str.replace_all("[−–—‒]", "-")
        .str.replace(rf"^([-+(]?) ?{_CURRENCY} ?| ?{_CURRENCY}( ?[-)]?)$", "${1}${2}")
        .str.replace(r"^\( ?([^-+()]+?) ?\)$|^([^-+]+?) ?-$|^- ", "-${1}${2}")
    )
    # In Excel's accounting format a dash is zero. In an optional column it means no value.
    bare = bare.replace("-", "0") if counted else bare.str.replace(r" ?%$", "e-2")
    exact = cell.str.strip_prefix(TYPED).cast(pl.Float64, strict=False)
    typed = cell.str.starts_with(TYPED)
    return (
        texts.to_frame("cell")
        .with_columns(text=bare)
        .select(
            cell,
            *(
                pl.when(typed).then(exact).otherwise(_value(text, mark)).alias(mark)
                for mark in ".,"
            ),
        )
    )


def unsigned_zero(value: pl.Expr) -> pl.Expr:
    """Or it would be published as -0. Adding 0.0 does not help: Polars leaves that out."""
    return pl.when(value == 0).then(0.0).otherwise(value)


def _value(text: pl.Expr, mark: str) -> pl.Expr:
    other = "," if mark == "." else "."
    groups = "|".join(rf"(?:[{sign}][0-9]{{3}})+" for sign in (other, " ", "'’"))
    lakhs = r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if mark == "." else ""
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{groups}){lakhs})"
    fits = text.str.contains(
        rf"^[-+]?(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?\d+)?$"
    )
    plain = text.str.replace_many([other, " ", "'", "’", mark], ["", "", "", "", "."])
    return pl.when(fits).then(plain.cast(pl.Float64, strict=False))


def look_like_numbers(texts: pl.Series) -> pl.Series:
    readings = read_numbers(texts, counted=True)
    return readings["."].is_not_null() | readings[","].is_not_null()


@dataclass(frozen=True)
class NumberReader:
    """Settles the decimal mark from the setting, the column itself, then the rest of the file."""

    readings: Mapping[str, pl.DataFrame]
    setting: DecimalMark | None
    grid: Grid
    notes: Notes

    def parse(self, column: str) -> Parsed | UnreadableColumn:
        readings = self.readings[column]
        unsure = readings.filter(pl.col(".") != pl.col(","))["cell"]
        mark = self.setting or _likelier_mark(readings)
        if mark is None and len(unsure):
            mark = self._from_other_columns() or self._from_separator(readings, unsure)
            if mark is None:
                return _ambiguous_number(readings, unsure[0])
        if mark:
            self.notes.facts["decimal mark"] = _MARK_NAMES[mark]
        value, other = pl.col(mark or "."), pl.col("." if mark == "," else ",")
        wrong_mark = CellFault(
            f"does not fit the decimal {_MARK_NAMES[mark or '.']} that this column is read with.",
            "Write all numbers alike, or set decimal_mark.",
        )
        return parsed_unless(
            readings,
            unsigned_zero(value),
            (value.is_null() & pl.col("cell").str.contains(NO_VALUE), None),
            (value.is_null() & other.is_not_null(), wrong_mark),
            (value.is_null() | value.is_nan(), _NOT_A_NUMBER),
            (value.abs() >= MAX_NUMBER, _TOO_LARGE),
        )

    def _from_other_columns(self) -> str | None:
        marks = {_likelier_mark(readings) for readings in self.readings.values()} - {None}
        if not marks:
            # Unread columns may hold codes such as 1.10, so only plain amounts count.
            amounts = [cell for row in self.grid.head for cell in row if _is_amount(cell)]
            marks = {_likelier_mark(read_numbers(pl.Series(amounts, dtype=pl.String)))}
        return marks.pop() if len(marks) == 1 else None

    def _from_separator(self, readings: pl.DataFrame, unsure: pl.Series) -> str | None:
        """Programs that separate cells by commas write decimal points.

        That settles "1,200" among whole numbers, and a column that always has three decimals. It
        does not settle 1.200 among whole numbers, which looks too much like a thousand.
        """
        plain = (readings["."] == readings[","]).any()
        if self.grid.separator != "," or unsure.str.contains(r"\." if plain else ",").any():
            return None
        value = readings.filter(cell=unsure[0])["."][0]
        self.notes.warnings.append(
            f"{shown(unsure[0])!r} is read as {value:.15g}, as is usual between commas. Set"
            ' decimal_mark = "." if that is right, or "," if not.'
        )
        return "."


def _is_amount(cell: str) -> bool:
    marks = "." in cell and "," in cell
    return marks or cell[-3:-2] == "," or any(sign in cell for sign in "$€£")


def _likelier_mark(readings: pl.DataFrame) -> str | None:
    """The mark under which more values can be read. If they are evenly split, the point."""
    point, comma = readings["."].is_not_null(), readings[","].is_not_null()
    points, commas = (point & ~comma).sum(), (comma & ~point).sum()
    return None if points == commas == 0 else "." if points >= commas else ","


def _ambiguous_number(readings: pl.DataFrame, cell: str) -> UnreadableColumn:
    _, point, comma = readings.filter(cell=cell).row(0)
    return UnreadableColumn(
        cell,
        f"{shown(cell)!r} may be {point:.15g} or {comma:.15g}, and nothing in the file says which.",
        'decimal_mark = "." (for the first) or decimal_mark = ","',
    )
