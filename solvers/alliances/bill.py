"""Who pays what: each line's costs, and each member's bill after side payments."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from solvers.alliances.baseline import chopra_meindl_costs
from solvers.alliances.problem import LOT_TOLERANCE, AllianceProblem, AllianceResult

LINE_COSTS = ("goods", "instalment_charges", "ordering", "holding")
COSTS = (*LINE_COSTS, "supplier_orders")


@dataclass(frozen=True)
class Bill:
    """The yearly costs of a plan, by line and by member."""

    lines: pl.DataFrame
    """A row per line, with its alliance, lot, unit price and `LINE_COSTS`."""
    members: pl.DataFrame
    """A row per member, with its `COSTS`, the same when alone as `<cost>_alone`, and its saving."""


def split_bill(problem: AllianceProblem, result: AllianceResult) -> Bill:
    """Cost the plan, and add side payments so that no member pays more than it would alone.

    Members who gain make up the others' losses, in proportion to their gains.
    """
    lines = _line_costs(problem, result.orders_per_year, ["orders_per_year"])
    apart = _line_costs(problem, result.orders_alone, ["orders_per_year", "member"])
    alone = _by_member(apart).rename({name: f"{name}_alone" for name in (*COSTS, "cost")})
    members = _by_member(lines).join(alone, on="member", maintain_order="left")
    gain = pl.col("cost_alone") - pl.col("cost")
    gains, losses = gain.clip(0), (-gain).clip(0)
    given_up = pl.when(gains.sum() > 0).then(losses.sum() / gains.sum()).otherwise(0)
    members = members.with_columns(side_payment=gains * given_up - losses).with_columns(
        cost=pl.min_horizontal(pl.col("cost") + pl.col("side_payment"), "cost_alone"),
        cost_chopra_meindl=pl.col("member").replace_strict(chopra_meindl_costs(problem)),
    )
    lines = lines.with_columns(
        alliance=pl.col("orders_per_year").rank("dense", descending=True).cast(pl.Int64),
        orders_alone=apart["orders_per_year"],
        unit_price_alone=apart["unit_price"],
    )
    return Bill(lines.sort("alliance", "member", "sku"), members.with_columns(saving=gain))


def _line_costs(problem: AllianceProblem, plan: Sequence[int], alliance: list[str]) -> pl.DataFrame:
    """Return each line's lot, price and costs.

    The columns in `alliance` say who orders together.
    """
    rows = [vars(line) | vars(problem.prices[line.sku]) for line in problem.lines]
    demand, orders, lot = map(pl.col, ("annual_demand", "orders_per_year", "alliance_lot_units"))
    discounted = pl.max_horizontal(pl.col("price") - problem.discount_per_unit * lot, "min_price")
    earned = lot > pl.col("discount_from") * (1 + LOT_TOLERANCE)
    goods = pl.col("unit_price") * demand
    # The members of an alliance share its order cost equally.
    sharers = pl.col("member").n_unique().over(alliance) * pl.len().over(
        "member", "orders_per_year"
    )
    return (
        pl.DataFrame(rows, infer_schema_length=None)
        .with_columns(orders_per_year=pl.Series(plan))
        .with_columns(
            lot_units=demand / orders,
            alliance_lot_units=demand.sum().over(*alliance, "sku") / orders,
        )
        .with_columns(unit_price=pl.when(earned).then(discounted).otherwise("price"))
        .with_columns(
            goods=goods,
            instalment_charges=goods * problem.instalment_rate * pl.col("instalments"),
            ordering=pl.col("order_cost") * orders,
            holding=pl.col("holding_cost") * pl.col("lot_units") / 2,
            supplier_orders=problem.order_cost * orders / sharers,
        )
    )


def _by_member(lines: pl.DataFrame) -> pl.DataFrame:
    sums = lines.group_by("member").agg(pl.col(COSTS).sum()).sort("member")
    return sums.with_columns(cost=pl.sum_horizontal(COSTS))
