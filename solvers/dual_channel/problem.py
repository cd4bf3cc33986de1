"""The dual-channel problems and their solutions. Time is in years, and arrays are by item."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from solvers.solution import Quality

Floats = NDArray[np.float64]

YEAR_DAYS = 365


@dataclass(frozen=True)
class Items:
    """The costs and demand that both areas have: the source's a, h, B and D.

    Demand and holding cost are above 0.
    """

    order_cost: Floats
    holding_cost: Floats
    shortage_cost: Floats
    annual_demand: Floats

    @classmethod
    def of(cls, rows: pl.DataFrame) -> Self:
        """Build the arrays from a frame that has a column for each field."""
        return cls(*(rows[field.name].cast(pl.Float64).to_numpy() for field in fields(cls)))

    def take(self, positions: NDArray[np.intp]) -> Self:
        """Return the items at these positions."""
        return type(self)(*(getattr(self, field.name)[positions] for field in fields(self)))


@dataclass(frozen=True)
class ReserveItems(Items):
    """Items of the reserve, with the deviation of a year's demand and a fixed lead time."""

    demand_sd: Floats
    lead_time: Floats


@dataclass(frozen=True)
class PickingItems(Items):
    """Items under continuous review, with the mean and deviation of lead-time demand in units."""

    lead_time_demand: Floats
    lead_time_demand_sd: Floats


@dataclass(frozen=True)
class JointCycle:
    """A periodic joint ordering policy.

    Each item is reviewed every `multiple` base cycles (the source's k and T), and is then ordered
    up to `order_up_to` units.
    """

    cycle: float
    multiple: NDArray[np.int64]
    safety_factor: Floats
    order_up_to: Floats
    annual_cost: Floats
    """Each item's own cost. The joint order cost is only in the objective."""
    quality: Quality


@dataclass(frozen=True)
class ReorderPoints:
    """A continuous review policy for each item: the source's Q, R and z, and its yearly cost."""

    order_quantity: Floats
    reorder_point: Floats
    safety_factor: Floats
    annual_cost: Floats
