"""The `[shelf]` section."""

from typing import Annotated, Literal

from pydantic import Field, ValidationInfo, field_validator

from schemas.settings import PlanOptions, Settings

MAX_FACINGS = 10_000
EYE_LEVEL = (0.0, 0.0, 0.0, 0.0, 0.08, 0.10, 0.0)
"""The default `shelf_bonus` for seven shelves, from the bottom."""


class ShelfOptions(PlanOptions):
    """The settings of the shelf plan. Each field's docstring is its entry in the reference."""

    columns: int = Field(154, ge=1, le=10_000)
    """The width of the whole shelf, in facings."""
    shelves: int = Field(7, ge=1, le=30)
    """Its height, in shelves."""
    bay_columns: int = Field(14, ge=1, le=200)
    """The columns of one bay. The planogram is drawn and printed bay by bay."""
    shelf_bonus: tuple[Annotated[float, Field(ge=-1, le=1)], ...] | None = Field(
        None, examples=[list(EYE_LEVEL)]
    )
    """Base demand that a facing adds, by shelf from the bottom. Default for 7 shelves: as shown."""
    tree: tuple[Literal["segment", "brand", "size"], ...] = ("segment", "brand", "size")
    """What shoppers choose by, first to last. A column holds one value of each."""
    supply_level: float = Field(0.8, gt=0, le=1)
    """The share of a day's demand that a full shelf must hold."""
    holding_rate: float = Field(0.05, ge=0, le=1)
    """The daily cost of backroom stock, as a share of its unit cost."""
    space_elasticity: float = Field(0.5, ge=0, le=1)
    """Demand grows as facings to this power."""
    retained_share: float = Field(0.3, ge=0, le=1)
    """The share of a delisted product's base demand that turns to the rest of its segment."""
    service_level: float = Field(0.95, ge=0, le=1)
    """Backroom stock, as a share of what a product's facings hold."""
    min_facings: int = Field(2, ge=1, le=MAX_FACINGS)
    """The fewest facings of a listed product."""
    max_facings: int = Field(98, ge=1, le=MAX_FACINGS)
    """The most facings of a product."""
    location: str | None = Field(None, examples=["north"], coerce_numbers_to_str=True)
    """The store whose sales give demand. Default: the average of those that sell the product."""
    sales_weeks: int = Field(4, ge=1, le=12)
    """Demand is the average of so many weeks of sales."""
    sensitivity: bool | Literal["auto"] = "auto"
    """Whether to solve again under other assumptions. With "auto", up to 50 products."""
    engine: Literal["auto", "scip"] = "auto"
    """With "auto", a shortcut gives large shelves a good start; "scip" does without it."""
    max_gap: float = Field(0.004, ge=0, lt=1)
    """With over 150 products, the search stops this close to the best possible profit."""

    @field_validator("shelf_bonus")
    @classmethod
    def _one_per_shelf(
        cls, bonus: tuple[float, ...] | None, info: ValidationInfo
    ) -> tuple[float, ...] | None:
        shelves = info.data.get("shelves")
        if bonus is not None and shelves not in (None, len(bonus)):
            raise ValueError(f"it has {len(bonus)} figures, and shelves is {shelves}")
        return bonus

    @field_validator("tree")
    @classmethod
    def _no_repeats(cls, tree: tuple[str, ...]) -> tuple[str, ...]:
        if len(set(tree)) < len(tree):
            raise ValueError("it must name each attribute at most once")
        return tree

    @property
    def bonus_by_shelf(self) -> tuple[float, ...]:
        """The bonus of each shelf from the bottom. Unless set, only a height of seven has any."""
        usual = EYE_LEVEL if self.shelves == len(EYE_LEVEL) else (0.0,) * self.shelves
        return self.shelf_bonus or usual


class ShelfSettings(Settings):
    """The shared settings together with the `[shelf]` section."""

    shelf: ShelfOptions = ShelfOptions()
