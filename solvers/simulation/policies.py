"""The ways of ordering that a simulation compares."""

from dataclasses import dataclass, field

import polars as pl

from schemas.purchase.settings import PurchaseOptions, PurchaseSettings

_COVERS = (0, 0.5, 1, 1.5, 2, 3, 5, 7, 10, 14)
_SERVICE_LEVELS = (0.85, 0.92, 0.99)
_SHORTAGE_FACTORS = (0.25, 4)


@dataclass(frozen=True)
class Policy:
    label: str
    settings: PurchaseSettings
    terms: dict[str, pl.Expr] = field(default_factory=dict)
    """What it changes in every line's terms."""


def configured_policies(settings: PurchaseSettings) -> list[Policy]:
    """The policy as it is set, then leaner and fuller ones to draw its curve."""
    options = settings.purchase
    if options.target == "cover":
        return _covers(settings)
    # Here today's order does not depend on the later ones.
    settings = varied(settings, horizon=1)
    if options.target == "service":
        others = [(f"service {s:.0%}", {"service_level": pl.lit(s)}) for s in _SERVICE_LEVELS]
    else:
        others = [
            (f"shortage cost × {factor:g}", {"shortage_cost": pl.col("shortage_cost") * factor})
            for factor in _SHORTAGE_FACTORS
        ]
    return [Policy("as set", settings), *(Policy(name, settings, terms) for name, terms in others)]


def baseline_policies(settings: PurchaseSettings) -> list[Policy]:
    """The recent-average rule at the cover that is set, then at others."""
    return _covers(varied(settings, forecast="recent-average", target="cover"))


def _covers(settings: PurchaseSettings) -> list[Policy]:
    day_by_day = varied(settings, horizon=1)  # Buying ahead of full trucks is slow to plan.
    return [
        Policy("as set", settings),
        *(
            Policy(f"cover {days:g}", day_by_day, {"cover_days": pl.lit(float(days))})
            for days in _COVERS
        ),
    ]


def varied(settings: PurchaseSettings, **changes: object) -> PurchaseSettings:
    options = PurchaseOptions.model_validate(
        settings.purchase.model_dump(exclude_unset=True) | changes
    )
    return settings.model_copy(update={"purchase": options})
