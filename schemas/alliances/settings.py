"""The `[alliances]` section."""

from datetime import date
from typing import Literal

from pydantic import Field

from schemas.checks import LARGEST_FIGURE
from schemas.settings import PlanOptions, Settings


class AllianceOptions(PlanOptions):
    """The settings of the alliances plan. Each field's docstring is its entry in the reference."""

    order_cost: float = Field(ge=0, le=LARGEST_FIGURE, examples=[100])
    """What the supplier charges an alliance for each order."""
    discount_per_unit: float = Field(0, ge=0, le=LARGEST_FIGURE)
    """How far the unit price falls for each unit in a lot larger than discount_from."""
    instalment_rate: float = Field(0, ge=0, le=1)
    """The surcharge for each instalment, as a share of the price."""
    max_orders_per_year: int = Field(365, ge=1, le=366)
    """No alliance orders more often than this."""
    calendar_start: date | None = Field(None, examples=[date(2025, 1, 2)])
    """The first day of the order calendar. Default: the plan date."""
    sensitivity: bool | Literal["auto"] = "auto"
    """Whether to replan with each cost halved and doubled. With "auto", up to 50 lines."""
    engine: Literal["auto", "scip"] = "auto"
    """With "auto", large cases end with a search and its bound; "scip" seeks a proof."""


class AllianceSettings(Settings):
    """The shared settings together with the `[alliances]` section."""

    alliances: AllianceOptions
