"""The settings that every plan shares: the top level of `surtido.toml`."""

from datetime import UTC, date, datetime
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from schemas.file_settings import FileSettings, check_zone
from schemas.operations import Operation, PlanOperation
from schemas.table import Table
from schemas.weekdays import WEEKDAYS, Weekday, shorten, split_weekdays


class PlanOptions(PlanOperation):
    """What every plan's own section takes."""

    time_limit_seconds: float = Field(60, gt=0)
    """After this long the best verified plan is published, with its gap."""


class Settings(Operation):
    """Each plan extends this with one field: its own section."""

    timezone: str | None = Field(None, examples=["Europe/Madrid"])
    """The zone that decides what day it is. Default: the machine's."""
    holidays: str | None = Field(None, examples=["AR"])
    """The country whose public holidays apply, or a region of it, as in "ES-MD"."""
    closed_weekdays: Annotated[
        tuple[Weekday | Literal["holidays"], ...], BeforeValidator(split_weekdays)
    ] = ()
    """Days without sales or deliveries, such as ["sun", "holidays"]."""
    closed_dates: tuple[date, ...] = ()
    """Single days without sales or deliveries, such as [2025-01-02]."""
    week_start: Annotated[Weekday | None, BeforeValidator(shorten)] = Field(None, examples=["sun"])
    """The first day of a week. Default: the weekday of weekly sales rows, else "mon"."""
    overlap: Literal["error", "add", "newest"] = "error"
    """When two files that arrive together differ on a row: "error", "add" or "newest"."""
    stock_taken: Literal["morning", "evening"] = "morning"
    """When stock is counted: "morning", before receipts, or "evening", after the day's sales."""
    max_stock_age_days: int = Field(7, ge=0)
    """Stock older than this is refused."""
    max_missing_stock_share: float = Field(0.5, ge=0, le=1)
    """Stock is refused if it omits more than this share of the lines in stock the time before."""
    max_overdue_days: int = Field(30, ge=0)
    """An open order that is later than this is no longer expected."""
    max_bad_row_share: float = Field(0, ge=0, le=0.2, examples=[0.001])
    """Up to this share of a file's rows may be set aside as bad, with a warning."""
    files: dict[str, FileSettings] = Field(
        default_factory=dict, examples=[{"VTA*.csv": {"table": "sales", "date_order": "day-first"}}]
    )
    """How to read the files whose names fit a pattern."""

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        return check_zone(name)

    @field_validator("holidays")
    @classmethod
    def _known_country(cls, code: str | None) -> str | None:
        if code is None:
            return None
        import holidays  # Slow to import, and most workspaces never need it.

        country, _, region = code.upper().partition("-")
        try:
            holidays.country_holidays(country, subdiv=region or None)
        except (NotImplementedError, TypeError):  # To the library, MAR is the month.
            raise ValueError(
                'it must be a two-letter country code such as "AR" or "ES-MD"'
            ) from None
        return code.upper()

    @field_validator("closed_weekdays")
    @classmethod
    def _possible_week(cls, closed: tuple[str, ...], info: ValidationInfo) -> tuple[str, ...]:
        if set(closed) >= set(WEEKDAYS):
            raise ValueError("at least one day of the week must be open")
        if "holidays" in closed and info.data.get("holidays", "invalid") is None:
            raise ValueError('closing on holidays needs their country, such as holidays = "AR"')
        return closed

    @property
    def options(self) -> PlanOptions:
        """The plan's own section."""
        return next(value for _, value in self if isinstance(value, PlanOptions))

    def needs(self, table: Table) -> bool:
        """Whether the plan cannot be made without this table."""
        return table.required

    def date_at(self, moment: datetime | None = None) -> date:
        """The business date at a moment; by default, now."""
        zone = ZoneInfo(self.timezone) if self.timezone else None
        return (moment or datetime.now(UTC)).astimezone(zone).date()
