"""Sensitivity analysis: the same problem with one cost halved or doubled at a time."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import polars as pl

from schemas.alliances.settings import AllianceOptions
from solvers.alliances.bill import Bill
from solvers.alliances.problem import AllianceProblem
from solvers.solution import Quality

Variant = tuple[str, float]
"""The name of a cost figure, and the factor by which to multiply it."""

_FACTORS = (0.5, 2.0)
_QUICK_LINES = 50
_SCHEMA = {
    "figure": pl.String,
    **dict.fromkeys(("factor", "cost", "cost_alone", "gap"), pl.Float64),
    "alliances": pl.Int64,
}


def variants(problem: AllianceProblem, options: AllianceOptions) -> list[Variant]:
    """List the variants that differ from the plan. A large problem has none unless asked for."""
    quick = len(problem.lines) <= _QUICK_LINES
    if not (quick if options.sensitivity == "auto" else options.sensitivity):
        return []
    has_instalments = any(line.instalments for line in problem.lines)
    matters = {
        "order_cost": problem.order_cost > 0,
        "holding_cost": any(line.holding_cost for line in problem.lines),
        "discount_per_unit": problem.discount_per_unit > 0,
        "instalment_rate": problem.instalment_rate > 0 and has_instalments,
    }
    return list(product((figure for figure, varies in matters.items() if varies), _FACTORS))


def varied(
    problem: AllianceProblem, options: AllianceOptions, variant: Variant
) -> tuple[AllianceProblem, float]:
    """Return a variant's problem and its time limit.

    Variants that nobody asked for share one limit.
    """
    figure, factor = variant
    sharing = len(variants(problem, options)) if options.sensitivity == "auto" else 1
    changes: dict[str, Any]
    if figure == "holding_cost":
        lines = (replace(line, holding_cost=line.holding_cost * factor) for line in problem.lines)
        changes = {"lines": tuple(lines)}
    else:
        changes = {figure: getattr(problem, figure) * factor}
    return replace(problem, **changes), options.time_limit_seconds / sharing


def headline(bill: Bill, quality: Quality) -> dict[str, float]:
    """Return the figures by which variants are compared."""
    return {
        "cost": quality.objective,
        "cost_alone": float(bill.members["cost_alone"].sum()),
        "gap": quality.gap,
        "alliances": bill.lines["alliance"].n_unique(),
    }


def scenarios(planned: Mapping[str, float], tried: Iterable[Mapping[str, Any]]) -> pl.DataFrame:
    """Tabulate the variants' headlines, with the plan itself as factor 1 of each figure varied."""
    rows = [dict(each) for each in tried]
    rows += [{"figure": name, "factor": 1.0, **planned} for name in {r["figure"] for r in rows}]
    return pl.DataFrame(rows, _SCHEMA).sort("figure", "factor")
