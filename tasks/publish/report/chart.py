"""A chart, in the form that `charts.js` draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Series:
    """One named set of values in a chart."""

    label: str
    values: Sequence[float | None]
    mark: Literal["bar", "line", "dashed", "steps", "area", "cross", "dots", "edge", "band"] = "bar"
    """How it is drawn. A "band" is filled down to the series before it, which is an "edge"."""
    colour: Literal["blue", "pale", "grey", "green", "amber", "red", "purple"] | None = None
    """If None, it takes the next colour of the palette."""
    positions: Sequence[float] | None = None
    """Each value's place on the horizontal axis, if the chart has a numeric one."""


@dataclass(frozen=True)
class Chart:
    """A chart with a value of each series for each label. `unit` titles the axis of values."""

    title: str
    labels: Sequence[str]
    series: Sequence[Series]
    unit: str = ""
    stacked: bool = False
    horizontal: bool = False
    across: str = ""
    """The title of a numeric horizontal axis, which then replaces the labels."""
