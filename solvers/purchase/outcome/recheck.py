"""Check that the tables about to be published tell the story of the verified solution."""

import polars as pl

from schemas.errors import VerificationError
from solvers.demand.observe import LINE
from solvers.purchase.inputs.lines import name_lines
from solvers.purchase.outcome.tables import Outcome

_TOLERANCE = 1e-4


def recheck_outcome(outcome: Outcome, objective: float | None) -> None:
    """`objective` is the solver's weighted shortfall, if that is what it minimised."""
    lines = outcome.lines.select(*LINE, "priority", "units", "stock")
    ordered = outcome.order_lines.group_by(LINE).agg(ordered=pl.sum("units"))
    lines = lines.join(ordered, on=LINE, how="left")
    plan = outcome.plan.join(lines, on=LINE, suffix="_today", maintain_order="left")
    opening = pl.col("stock").shift().over(LINE).fill_null(pl.col("stock_today"))
    closing = opening + pl.col("received") - pl.col("demand") + pl.col("lost")
    breaches = {
        "stock does not carry forward": (closing - pl.col("stock")).abs()
        > _TOLERANCE * (1 + closing.abs()),
        "a sale is lost with stock in hand": pl.min_horizontal("lost", "stock") > _TOLERANCE,
        "the order is not the plan's": _differ(
            pl.col("order_units").first().over(LINE), pl.col("units")
        ),
        "the order lines do not add up": _differ(pl.col("ordered").fill_null(0), pl.col("units")),
    }
    for what, breach in breaches.items():
        if not (broken := plan.filter(breach).unique(LINE, maintain_order=True)).is_empty():
            raise VerificationError(f"In the plan's tables, {what}: {name_lines(broken)}.")
    _recheck_order_lines(outcome.order_lines)
    if objective is None:
        return
    shortfall, weight = plan.select(
        (pl.col("shortfall") * pl.col("priority")).sum(), pl.sum("priority")
    ).row(0)
    if abs(shortfall - objective) > _TOLERANCE * (1 + objective) + 1e-6 * weight:
        raise VerificationError(
            f"The plan's tables show a shortfall of {shortfall:g}, and the solver {objective:g}."
        )


def _recheck_order_lines(rows: pl.DataFrame) -> None:
    multiples = pl.col("units") / pl.col("order_multiple")
    breaches = {
        "multiples are not whole": _differ(multiples, multiples.round()),
        "pallets are not the units": _differ(
            pl.col("pallets"), pl.col("units") / pl.col("pallet_units")
        ),
        "the cost is not the units' price": (
            pl.col("cost") - pl.col("units") * pl.col("unit_cost")
        ).abs()
        > 0.01 + 1e-9 * pl.col("cost"),
    }
    for what, breach in breaches.items():
        if not (broken := rows.filter(breach)).is_empty():
            raise VerificationError(f"In the order, {what}: {name_lines(broken)}.")


def _differ(one: pl.Expr, other: pl.Expr) -> pl.Expr:
    return (one - other).abs() > _TOLERANCE
