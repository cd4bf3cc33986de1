"""The `[clearance]` section."""

from datetime import date, timedelta
from typing import Literal

from pydantic import Field

from schemas.settings import PlanOptions, Settings


class ClearanceOptions(PlanOptions):
    """The settings of the clearance plan. Each field's docstring is its entry in the reference."""

    start: date | None = Field(None, lt=date(9000, 1, 1), examples=[date(2025, 6, 26)])
    """The first day of the clearance."""
    periods: int = Field(4, ge=1, le=52)
    """The number of periods in the clearance. Each has one price."""
    period_days: int = Field(7, ge=1, le=366)
    """The length of a period."""
    min_discount: float = Field(0.1, ge=0, lt=1)
    """The first price is at least this share below the regular one."""
    decay: float = Field(0.8, gt=0, le=1)
    """The demand of each period against the one before."""
    price_elasticity: float = Field(-2.0, ge=-8, le=-0.1)
    """How demand answers to price until a sale has shown it: -2 is 2% more for each 1% off."""
    latest_week_weight: float = Field(0.8, ge=0, le=1)
    """During the sale, the weight of its latest week in the estimated elasticity."""
    discount_late_revenue: bool = False
    """Whether the revenue of each period is also weighted by the decay."""
    engine: Literal["auto", "scip", "balance", "greedy"] = "auto"
    """Optimise with "auto" (fast) or "scip", or follow the rule "balance" or "greedy"."""
    max_gap: float = Field(0.0001, ge=0, lt=1)
    """The search of a large problem stops once it is proven this near the optimum."""
    dc_shipping_rate: float = Field(0.02, ge=0, le=10)
    """The cost of a unit from a distribution centre to a store, as a share of its regular price."""
    dc_transfer_rate: float = Field(0.01, ge=0, le=10)
    """The same, between distribution centres."""
    warehouse_rate: float = Field(0.01, ge=0, le=10)
    """The same, from a country's warehouse to a store."""
    store_platform_rate: float = Field(0.01, ge=0, le=10)
    """The same, between a store and its platform, each way."""
    platform_transfer_rate: float = Field(0.01, ge=0, le=10)
    """The same, between platforms."""
    min_country_units: int = Field(0, ge=0)
    """A country gets nothing, or at least this many units in all."""
    max_salvage_share: float = Field(1.0, ge=0, le=1)
    """The most of all stock that may be left unsold."""
    max_dc_leftover_share: float = Field(1.0, ge=0, le=1)
    """The most of the distribution centres' stock that may stay there."""
    store_transfers: bool = True
    """Whether stores send their excess to other stores of their country."""
    min_cluster_units: int = Field(0, ge=0)
    """A country whose share of a cluster is smaller than this gets none of it."""
    min_store_units: int = Field(1, ge=0)
    """A reference is shared among few enough stores that each may get this many units."""
    poor_seller_gap: float = Field(0.1, ge=0, le=1)
    """A country or store is left out as a poor seller only if its sell-through is at least this far
    below the mean: 0.1 is 10 points. 0 is the source's rule, and 1 leaves out nobody."""
    cap_slack: float = Field(0.25, ge=0, le=1000)
    """How far a country or store may pass its share of the stock: 0.25 is a quarter more."""

    def periods_past(self, day: date) -> int:
        """Return how many clearance periods have ended before `day`."""
        return max((day - (self.start or day)).days // self.period_days, 0)

    def period_start(self, day: date) -> date:
        """Return the first day of the period under way on `day`, or of the first one if none is."""
        return (self.start or day) + timedelta(self.periods_past(day) * self.period_days)


class ClearanceSettings(Settings):
    """The shared settings together with the `[clearance]` section."""

    clearance: ClearanceOptions = ClearanceOptions()
