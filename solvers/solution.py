"""What every solver says about the quality of its answer."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Quality:
    status: Literal["optimal", "feasible"]
    """Optimal only with proof."""
    objective: float
    bound: float
    """No plan has a better objective than this."""
    gap: float
    """The distance from objective to bound, as a fraction."""
