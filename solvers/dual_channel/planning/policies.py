"""Both areas' policies as tables, with their simulated results and their alternatives."""

from dataclasses import dataclass, replace

import polars as pl

from schemas.dual_channel.settings import DualChannelOptions, ShortageModel
from solvers.dual_channel.picking import plan_picking
from solvers.dual_channel.planning.items import IS_STORE, warn_of
from solvers.dual_channel.problem import YEAR_DAYS, PickingItems, ReserveItems
from solvers.dual_channel.reserve import plan_reserve
from solvers.dual_channel.simulate import Simulated, simulate_picking, simulate_reserve
from solvers.solution import Quality

_FIGURES = (
    "review_days",
    "order_up_to",
    "order_quantity",
    "reorder_point",
    "safety_factor",
    "annual_cost",
    "simulated_cost",
    "fill_rate",
    "continuous_cost",
    "continuous_cost_with_order",
    "simulated_continuous_cost",
    "continuous_fill_rate",
    "normal_cost",
    "worst_case_cost",
)
_MODELS: tuple[ShortageModel, ...] = ("normal", "distribution-free")
_SELLS = pl.col("annual_demand") > 0


@dataclass(frozen=True)
class AreaPlan:
    """The policies of one area, the reserve or the picking area."""

    policies: pl.DataFrame
    """The area's items, with `multiple` and the columns in `_FIGURES`, null where they do not
    apply.
    """
    quality: Quality
    cycle_days: float = 0.0
    """The base cycle of joint orders. It is 0 for the picking area."""


def reserve_policies(items: pl.DataFrame, options: DualChannelOptions) -> AreaPlan:
    """Plan and simulate the reserve's joint orders, with continuous review for comparison."""
    area = items.filter(IS_STORE)
    rows = area.filter(_SELLS)
    if rows.is_empty():
        return AreaPlan(_with_unsold_items(rows, area), Quality.of(0.0, 0.0))
    reserve, seed = ReserveItems.of(rows), options.simulation_seed
    fixed = options.cycle_days / YEAR_DAYS if options.cycle_days else None
    joint = plan_reserve(
        reserve, options.order_cost, options.multiples, fixed, options.time_limit_seconds
    )
    # Reviewed continuously, each item goes on an order of its own.
    as_continuous = PickingItems.of(rows)
    apart = replace(as_continuous, order_cost=as_continuous.order_cost + options.order_cost)
    continuous = plan_picking(apart, "normal")
    simulated = simulate_picking(apart, continuous, seed)
    rows = _with_simulated(rows, simulate_reserve(reserve, joint, seed)).with_columns(
        review_days=joint.multiple * joint.cycle * YEAR_DAYS,
        multiple=joint.multiple,
        order_up_to=joint.order_up_to,
        safety_factor=joint.safety_factor,
        annual_cost=joint.annual_cost,
        continuous_cost=plan_picking(as_continuous, "normal").annual_cost,
        continuous_cost_with_order=continuous.annual_cost,
        simulated_continuous_cost=simulated.annual_cost,
        continuous_fill_rate=simulated.fill_rate,
    )
    return AreaPlan(_with_unsold_items(rows, area), joint.quality, joint.cycle * YEAR_DAYS)


def picking_policies(items: pl.DataFrame, options: DualChannelOptions) -> AreaPlan:
    """Plan and simulate the picking area's reorder points, with the cost under both shortage
    models.
    """
    area = items.filter(~IS_STORE)
    rows = area.filter(_SELLS)
    picking = PickingItems.of(rows)
    plans = {model: plan_picking(picking, model) for model in _MODELS}
    chosen = plans[options.shortage_model]
    simulated = simulate_picking(picking, chosen, options.simulation_seed)
    rows = _with_simulated(rows, simulated).with_columns(
        **vars(chosen),
        normal_cost=plans["normal"].annual_cost,
        worst_case_cost=plans["distribution-free"].annual_cost,
    )
    cost = float(chosen.annual_cost.sum())
    return AreaPlan(_with_unsold_items(rows, area), Quality.of(cost, cost))


def cheap_shortage_warnings(policies: pl.DataFrame) -> list[str]:
    """Warn of items whose demand is uncertain, and which still get no safety stock."""
    spread = pl.when(IS_STORE).then("demand_sd").otherwise("lead_time_demand_sd")
    unprotected = _SELLS & (spread > 0) & (pl.col("safety_factor") <= 0)
    return warn_of(
        policies,
        unprotected,
        "Shortage is so cheap beside holding for {} that no safety stock is kept, and the "
        "formulas no longer hold well; check shortage_cost.",
    )


def _with_simulated(rows: pl.DataFrame, simulated: Simulated) -> pl.DataFrame:
    return rows.with_columns(simulated_cost=simulated.annual_cost, fill_rate=simulated.fill_rate)


def _with_unsold_items(planned: pl.DataFrame, area: pl.DataFrame) -> pl.DataFrame:
    """Add the area's items without demand, which have no policy and cost nothing."""
    schema = {**area.schema, "multiple": pl.Int64(), **dict.fromkeys(_FIGURES, pl.Float64())}
    parts = [pl.DataFrame(schema=schema), planned, area.filter(~_SELLS)]
    return pl.concat(parts, how="diagonal").with_columns(pl.col("annual_cost").fill_null(0))
