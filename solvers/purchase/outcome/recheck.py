"""Check that the tables about to be published tell the story of the verified solution."""

import polars as pl

from schemas.errors import VerificationError
from solvers.demand.observe import LINE
from solvers.purchase.inputs.lines import name_lines
from solvers.purchase.outcome.tables import Outcome

_TOLERANCE = 1e-4


def recheck_outcome(outcome: Outcome, objective: float | None, period_days: int) -> None:
    """`objective` is the solver's weighted shortfall, if that is what it minimised."""
    lines = outcome.lines.select(
        *LINE, "priority", "stock", is_bought=pl.col("supplied_by").is_null()
    )
    lines = lines.with_columns(units=outcome.lines["units"] * pl.col("is_bought"))
    ordered = outcome.order_lines.group_by(LINE).agg(ordered=pl.sum("units"))
    lines = lines.join(ordered, on=LINE, how="left")
    plan = outcome.plan.join(lines, on=LINE, suffix="_today", maintain_order="left")
    opening = pl.col("stock").shift().over(LINE).fill_null(pl.col("stock_today"))
    closing = opening + pl.col("received") - pl.col("demand") + pl.col("lost") - pl.col("expired")
    breaches = {
        "stock does not carry forward": (closing - pl.col("stock")).abs()
        > _TOLERANCE * (1 + closing.abs()),
        "a sale is lost with stock in hand": pl.min_horizontal("lost", "stock") > _TOLERANCE,
        "a supplied location buys": ~pl.col("is_bought") & (pl.col("order_units") > 0),
        "the order is not the plan's": _differ(
            pl.col("order_units").first().over(LINE), pl.col("units")
        ),
        "the order lines do not add up": _differ(pl.col("ordered").fill_null(0), pl.col("units")),
    }
    for what, breach in breaches.items():
        if not (broken := plan.filter(breach).unique(LINE, maintain_order=True)).is_empty():
            raise VerificationError(f"In the plan's tables, {what}: {name_lines(broken)}.")
    _recheck_order_lines(outcome.order_lines)
    _recheck_transfers(outcome, plan)
    _recheck_waste(outcome.lines, period_days)
    if objective is None:
        return
    shortfall, weight = (
        plan.filter("is_bought")
        .select((pl.col("shortfall") * pl.col("priority")).sum(), pl.sum("priority"))
        .row(0)
    )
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


def _recheck_transfers(outcome: Outcome, plan: pl.DataFrame) -> None:
    """Whatever leaves is there to be sent, and is in the plans of both locations."""
    rows, units = outcome.transfer_lines, pl.col("units")
    if rows.is_empty() and not plan["transferred"].sum():
        return
    lines = (
        outcome.lines.select(
            *LINE,
            "stock",
            planned=pl.col("plan_transferred").list.first(),
            due=pl.col("plan_received").list.first()
            - pl.col("plan_order_units").list.first()
            * (pl.col("arrival_date") == pl.col("plan_date").list.first()).fill_null(False),
            drawn=units * pl.col("supplied_by").is_not_null(),
        )
        .with_row_index("line")
        .cast({"line": pl.Int64})
    )
    sent = rows.group_by(line=pl.col("sender").cast(pl.Int64)).agg(
        sent=units.sum(), fixed=units.filter(kind="override").sum()
    )
    got = rows.filter(pl.col("kind") != "surplus").group_by("line").agg(got=units.sum())
    lines = lines.join(sent, "line", "left").join(got, "line", "left").fill_null(0)
    most = pl.max_horizontal(pl.col("stock") + pl.col("due"), "fixed")
    breaches = {
        "more leaves than there is": pl.col("sent") > most + _TOLERANCE,
        "what leaves is not the plan's": _differ(pl.col("sent"), pl.col("planned")),
        "what arrives is not the plan's": _differ(pl.col("got"), pl.col("drawn")),
    }
    for what, breach in breaches.items():
        if not (broken := lines.filter(breach)).is_empty():
            raise VerificationError(f"In the transfers, {what}: {name_lines(broken)}.")


def _recheck_waste(lines: pl.DataFrame, period_days: int) -> None:
    """No dated lot is still on hand after its last day."""
    names = ("stock", "lots", "plan_received", "plan_stock")
    dated = lines.filter(pl.col("lots").is_not_null()).select(*LINE, *names)
    for location, sku, stock, lots, received, closing in dated.iter_rows():
        for period, held in enumerate(closing):
            gone = sum(lot["units"] for lot in lots if lot["day"] < (period + 1) * period_days)
            if held > max(stock - gone, 0) + sum(received[: period + 1]) + _TOLERANCE * (1 + held):
                raise VerificationError(f"The plan counts expired stock: {sku} at {location}.")


def _differ(one: pl.Expr, other: pl.Expr) -> pl.Expr:
    return (one - other).abs() > _TOLERANCE
