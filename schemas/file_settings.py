"""Settings that say how to read the files whose names fit a pattern: `[files."pattern"]`."""

from typing import Annotated, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import BeforeValidator, Field, field_validator

from schemas.section import Section

DateOrder = Literal["day-first", "month-first", "year-first"]
DecimalMark = Literal[".", ","]
Texts = Annotated[
    tuple[str, ...], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
]
"""One text, or a list of them."""


def check_zone(name: str | None) -> str | None:
    try:
        return name and ZoneInfo(name).key
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError('it must be a time zone such as "Europe/Madrid"') from None


class Join(Section):
    file: str
    """The other file, in extracts."""
    on: str
    """The header that both files have."""
    to: str | None = None
    """The other file's header, if it differs."""


class SheetSettings(Section):
    table: str | None = None
    """The table that it holds."""
    ignore: bool = False
    """Leave it unread, without a warning."""
    columns: dict[str, str] = Field(default_factory=dict)
    """Your header for each of our columns, such as { sku = "Item no." }."""
    ignore_columns: tuple[str, ...] = ()
    """Headers to leave unread."""
    location: str | None = None
    """The location of every row, for a file with no such column."""
    date_column: Literal["auto", "export", "ignore"] = "auto"
    """Whether a snapshot's `date` column is the day of the export, or something to ignore."""
    date_order: DateOrder | None = None
    """How to read 03/05/24: "day-first", "month-first" or "year-first"."""
    decimal_mark: DecimalMark | None = None
    """The mark before decimals, "." or ",". The other one then separates thousands."""
    header_row: int | None = Field(default=None, ge=1)
    """The row that holds the headers."""
    layout: Literal["auto", "long", "column-per-date", "column-per-location"] = "auto"
    """Whether quantities are in one column ("long"), "column-per-date" or "column-per-location"."""
    timezone: str | None = None
    """The zone in which a timestamp such as 2024-05-03T23:30Z is dated. Default: as written."""
    location_columns: str | None = None
    """The headers of each location's quantity, with * for its name, such as "Stock at *"."""
    profile: str | None = None
    """A known system's layout, or "none". By default it is recognised from the headers."""
    where: Texts = ()
    """Which rows count, as a SQL condition on the file's headers, or a list that must all hold."""
    compute: dict[str, str] = Field(default_factory=dict)
    """Our columns as SQL expressions, such as { units = '"Ordered" - "Received"' }."""
    fill_down: Texts = ()
    """Headers whose value stands only on a document's first row."""
    join: Join | None = None
    """Another file that completes each row, such as { file = "orders.csv", on = "orderID" }."""

    @field_validator("location_columns")
    @classmethod
    def _one_wildcard(cls, pattern: str | None) -> str | None:
        if pattern is not None and pattern.count("*") != 1:
            raise ValueError('it must have one * for the name, such as "Stock at *"')
        return pattern

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        return check_zone(name)


class FileSettings(SheetSettings):
    encoding: str | None = None
    """The encoding of a text file, such as "cp1252"."""
    separator: str | None = Field(default=None, pattern=r"^[\t !#-/:-@\[-`{-~]$")
    """The character between the cells of a text file, such as ";"."""
    sheets: dict[str, SheetSettings] = Field(default_factory=dict)
    """Settings for those sheets of a workbook whose names fit a pattern."""

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError('it must be an encoding such as "utf-8" or "cp1252"') from None
        return name
