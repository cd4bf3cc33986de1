"""The `[dual-channel]` section."""

from datetime import date
from typing import Literal

from pydantic import Field

from schemas.checks import LARGEST_FIGURE
from schemas.settings import PlanOptions, Settings

ShortageModel = Literal["distribution-free", "normal"]
Multiples = Literal["power-of-two", "any"]


class DualChannelOptions(PlanOptions):
    """The settings of the dual-channel plan.

    Each field's docstring is its entry in the reference.
    """

    order_cost: float = Field(ge=0, le=LARGEST_FIGURE, examples=[300])
    """What a joint order to the supplier costs, whatever is on it."""
    shortage_model: ShortageModel = "distribution-free"
    """Online rows plan for the worst case ("distribution-free") or for "normal" demand."""
    multiples: Multiples = "power-of-two"
    """An item is ordered every 1, 2, 4, 8... cycles ("power-of-two"), or "any" whole number."""
    cycle_start: date | None = Field(None, examples=[date(2025, 1, 2)])
    """A day on which every reserve item is ordered. Default: the plan date."""
    cycle_days: float | None = Field(None, ge=1, le=3650, examples=[14])
    """Fixes the base cycle. Default: the cheapest, of one day or more."""
    history_days: int = Field(365, ge=14, le=3650)
    """The days of sales from which demand is estimated."""
    simulation_seed: int = Field(0, ge=0)
    """The seed of the simulation's random demand."""


class DualChannelSettings(Settings):
    """The shared settings together with the `[dual-channel]` section."""

    dual_channel: DualChannelOptions = Field(alias="dual-channel")
