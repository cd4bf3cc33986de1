"""Check that the tables about to be published tell the story of the verified solution."""

import polars as pl

from schemas.errors import VerificationError
from solvers.demand.observe import LINE
from solvers.purchase.planning.lines import name_lines
from solvers.purchase.planning.outcome import Outcome

_TOLERANCE = 1e-4


def recheck_outcome(outcome: Outcome, objective: float | None) -> None:
    """`objective` is the solver's weighted shortfall, if that is what it minimised."""
    lines = outcome.lines.select(*LINE, "priority", "units", "pallets", "units_per_pallet", "stock")
    plan = outcome.plan.join(lines, on=LINE, suffix="_today", maintain_order="left")
    opening = pl.col("stock").shift().over(LINE).fill_null(pl.col("stock_today"))
    closing = opening + pl.col("received") - pl.col("demand") + pl.col("lost")
    breaches = {
        "stock does not carry forward": (closing - pl.col("stock")).abs()
        > _TOLERANCE * (1 + closing.abs()),
        "a sale is lost with stock in hand": pl.min_horizontal("lost", "stock") > _TOLERANCE,
        "the order is not the plan's": pl.col("order_units").first().over(LINE) != pl.col("units"),
        "pallets are not whole": pl.col("pallets") * pl.col("units_per_pallet") != pl.col("units"),
    }
    for what, breach in breaches.items():
        if not (broken := plan.filter(breach).unique(LINE, maintain_order=True)).is_empty():
            raise VerificationError(f"In the plan's tables, {what}: {name_lines(broken)}.")
    if objective is None:
        return
    shortfall, weight = plan.select(
        (pl.col("shortfall") * pl.col("priority")).sum(), pl.sum("priority")
    ).row(0)
    if abs(shortfall - objective) > _TOLERANCE * (1 + objective) + 1e-6 * weight:
        raise VerificationError(
            f"The plan's tables show a shortfall of {shortfall:g}, and the solver {objective:g}."
        )
