"""What every solver says about the quality of its answer."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import fsum
from typing import Literal, Self


@dataclass(frozen=True)
class Quality:
    """A plan's objective value, and how far from the optimum it can be at most."""

    status: Literal["optimal", "feasible"]
    """"optimal" is used only when optimality is proven."""
    objective: float
    bound: float
    """No plan has a better objective than this."""
    gap: float
    """The distance from objective to bound, as a fraction of the larger."""

    @classmethod
    def of(cls, objective: float, bound: float, proven_gap: float = 0.0) -> Self:
        """Rate an objective against its bound.

        A gap up to `proven_gap` counts as rounding error.
        """
        gap = gap_between(objective, bound)
        if gap <= proven_gap:
            return cls("optimal", objective, objective, 0.0)
        return cls("feasible", objective, bound, gap)

    @classmethod
    def total(cls, qualities: Iterable[Self]) -> Self:
        """Add up the qualities of independent subproblems."""
        parts = list(qualities)
        objective, bound = fsum(p.objective for p in parts), fsum(p.bound for p in parts)
        proven = all(part.status == "optimal" for part in parts)
        gap = gap_between(objective, bound)
        return cls("optimal" if proven else "feasible", objective, bound, gap)


def gap_between(objective: float, bound: float) -> float:
    """Return the distance from objective to bound, as a fraction of the larger of the two."""
    return abs(objective - bound) / (max(abs(objective), abs(bound)) or 1.0)
