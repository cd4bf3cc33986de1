"""The `[purchase]` section."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, NonNegativeFloat

from schemas.operations import OrderOperation
from schemas.settings import PlanOptions, Settings
from schemas.table import Table
from schemas.weekdays import Weekday, split_weekdays

MAX_DAYS = 730
"""The longest lead time or cover. It keeps a mistyped figure from building a huge calendar."""


class PurchaseOptions(OrderOperation, PlanOptions):
    often_changed = (
        *("cover_days", "max_cover_days", "lead_time_days", "budget"),
        *("target", "service_level", "holding_cost", "shortage_cost", "forecast", "horizon"),
    )

    period: Literal["day", "week"] = "day"
    """Plan by "day" or by "week"."""
    lead_time_days: int = Field(0, ge=0, le=MAX_DAYS)
    """Calendar days from placing an order to its arrival."""
    horizon: int = Field(7, ge=1, le=366)
    """Orders are planned for this many periods. Only the first is published."""
    forecast: Literal["auto", "recent-average", "given"] = "auto"
    """How demand is estimated: "auto", "recent-average", or "given" by the demand table."""
    target: Literal["cover", "service", "cost"] = "cover"
    """Order for days of "cover", for a "service" level, or for the least expected "cost"."""
    cover_days: float = Field(5, ge=0, le=MAX_DAYS)
    """Open days of demand to hold at the end of each period."""
    max_cover_days: float | None = Field(None, ge=0, le=MAX_DAYS, examples=[30])
    """No order may leave more open days of demand than this in stock."""
    sell_within_days: int = Field(365, ge=0, le=36500)
    """Nothing is bought that would not sell within this many calendar days. 0 lifts the limit."""
    service_level: float = Field(0.95, gt=0, lt=1)
    """The share of units to serve, for target = "service"."""
    service_scope: Literal["all", "line"] = "all"
    """The service level is reached by "all" lines together, or by each "line"."""
    holding_cost: float = Field(0.2, ge=0)
    """The cost of holding a unit for a period, for target = "cost"."""
    holding_rate: float = Field(0.25, ge=0, le=100)
    """The yearly cost of stock as a share of its unit_cost, which weighs order costs and prices
    against stock. If it is set and holding_cost is not, it gives that too."""
    shortage_cost: NonNegativeFloat | Literal["margin"] = 1.0
    """The cost of losing a unit's sale, for target = "cost". A "margin" is price less unit_cost."""
    tune_orders: bool = True
    """For target = "cost": weigh lost sales more or less, if that cost less in past periods."""
    budget: float | None = Field(None, ge=0, examples=[50000])
    """The most that one period's orders may cost, over all locations."""
    order_weekdays: Annotated[
        Annotated[tuple[Weekday, ...], Field(min_length=1)] | None, BeforeValidator(split_weekdays)
    ] = Field(None, examples=[["mon", "thu"]])
    """The days on which orders are placed. Default: every open day."""
    open_orders: Literal["extract", "published"] = "extract"
    """Open orders are those of the "extract", or also the "published" ones that it cannot list."""
    engine: Literal["auto", "scip"] = "auto"
    """With "auto", shortcuts make long horizons fast; "scip" solves the whole model at once."""
    trucks: dict[str, NonNegativeFloat | dict[str, NonNegativeFloat]] = Field(
        {}, examples=[{"litre": 1300, "can": 2400, "north": {"litre": 2600}}]
    )
    """Units that can arrive per location and period, by truck_group. A location may differ."""

    @property
    def period_days(self) -> int:
        return 7 if self.period == "week" else 1

    @property
    def days_between_runs(self) -> int:
        return self.period_days

    @property
    def counts_own_orders(self) -> bool:
        return self.open_orders == "published"

    @property
    def holding_follows_rate(self) -> bool:
        stated = self.model_fields_set
        return "holding_rate" in stated and "holding_cost" not in stated


class PurchaseSettings(Settings):
    purchase: PurchaseOptions = PurchaseOptions()

    def needs(self, table: Table) -> bool:
        if self.purchase.forecast == "given" and table.name in ("sales", "demand"):
            return table.name == "demand"
        return table.required
