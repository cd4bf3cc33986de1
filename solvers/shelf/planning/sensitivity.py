"""Sensitivity analysis: the same shelf with one assumption changed at a time."""

import polars as pl

from schemas.shelf.settings import ShelfOptions
from solvers.shelf.planning.candidates import with_defaults

Variant = tuple[str, float]
"""The name of a setting, and the value to try for all products."""

_QUICK_PRODUCTS = 50
_QUICK_SECONDS = 10


def variants(candidates: pl.DataFrame, options: ShelfOptions) -> list[Variant]:
    """List the variants that differ from the plan.

    A large shelf has none unless they are asked for.
    """
    quick = candidates.height <= _QUICK_PRODUCTS
    if not (quick if options.sensitivity == "auto" else options.sensitivity):
        return []
    holding = options.holding_rate
    tried = {
        "space_elasticity": (0.3, 0.5, 0.8),
        "retained_share": (0.3, 0.5, 0.8),
        "holding_rate": (round(2 * holding, 9), round(3 * holding, 9)) if holding else (0.01,),
        "supply_level": (0.3, 0.8, 1.0),
    }
    terms = with_defaults(candidates, options)
    return [(n, value) for n, values in tried.items() for value in values if {value} != {*terms[n]}]


def varied(
    candidates: pl.DataFrame, options: ShelfOptions, variant: Variant
) -> tuple[pl.DataFrame, ShelfOptions]:
    """Return the candidates and the options with which to solve a variant."""
    name, value = variant
    if options.sensitivity == "auto":  # Nobody asked for it, so nobody should wait for it.
        seconds = min(options.time_limit_seconds, _QUICK_SECONDS)
        options = options.model_copy(update={"time_limit_seconds": seconds})
    return candidates.with_columns(pl.lit(value).alias(name)), options
