"""What the dual-channel solvers take and give. Time is in years, and arrays are by item."""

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
    """The source's a, h, B and D. Demand and holding cost are above 0."""

    order_cost: Floats
    holding_cost: Floats
    shortage_cost: Floats
    annual_demand: Floats

    @classmethod
    def of(cls, rows: pl.DataFrame) -> Self:
        return cls(*(rows[field.name].cast(pl.Float64).to_numpy() for field in fields(cls)))

    def take(self, positions: NDArray[np.intp]) -> Self:
        return type(self)(*(getattr(self, field.name)[positions] for field in fields(self)))


@dataclass(frozen=True)
class ReserveItems(Items):
    demand_sd: Floats
    lead_time: Floats


@dataclass(frozen=True)
class PickingItems(Items):
    lead_time_demand: Floats
    lead_time_demand_sd: Floats


@dataclass(frozen=True)
class JointCycle:
    """Each item is reviewed every `multiple` cycles: the source's T and k."""

    cycle: float
    multiple: NDArray[np.int64]
    safety_factor: Floats
    order_up_to: Floats
    annual_cost: Floats
    """Without the joint order cost, which is in the objective."""
    quality: Quality


@dataclass(frozen=True)
class ReorderPoints:
    """The source's Q, R and z."""

    order_quantity: Floats
    reorder_point: Floats
    safety_factor: Floats
    annual_cost: Floats
