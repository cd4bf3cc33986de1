"""A chart, in the form that `charts.js` draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Series:
    label: str
    values: Sequence[float | None]
    mark: Literal["bar", "line", "dashed", "steps", "area", "cross", "dots", "edge", "band"] = "bar"
    """A band is filled down to the series before it, an edge."""
    colour: Literal["blue", "pale", "grey", "green", "amber", "red", "purple"] | None = None
    """By default, the next of the palette."""
    positions: Sequence[float] | None = None
    """Where each value stands, in a chart with a numeric axis `across`."""


@dataclass(frozen=True)
class Chart:
    title: str
    labels: Sequence[str]
    series: Sequence[Series]
    unit: str = ""
    stacked: bool = False
    horizontal: bool = False
    across: str = ""
    """The title of a numeric axis, in place of the labels."""
