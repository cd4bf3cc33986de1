"""The dual-channel plan's steps, from checked inputs to the draft of its files."""

from dataclasses import dataclass

import polars as pl

from schemas.dual_channel.settings import DualChannelSettings
from solvers.dual_channel.planning.estimate import complete_items
from solvers.dual_channel.planning.items import by_channel
from solvers.dual_channel.planning.orders import cycle_warnings, todays_orders, with_next_review
from solvers.dual_channel.planning.policies import (
    cheap_shortage_warnings,
    picking_policies,
    reserve_policies,
)
from solvers.dual_channel.verify import verify_orders, verify_policies
from solvers.solution import Quality
from tasks.plans.dual_channel.files import write_files
from tasks.publish.draft import Draft
from tasks.publish.files.summary import summarise
from tasks.runtime.bundle import Bundle, PlanInputs, save_tables
from tasks.runtime.job import Job
from tasks.runtime.step import step

DualChannelJob = Job[DualChannelSettings]


@dataclass(frozen=True)
class Demand(Bundle):
    """The table `items`: each item's costs, and its demand in both channels."""

    warnings: list[str]


@dataclass(frozen=True)
class Solution(Bundle):
    """The table `policies` of one channel."""

    quality: Quality
    cycle_days: float


@dataclass(frozen=True)
class Verified(Bundle):
    """The table `policies` of both channels, which has passed the recheck."""

    quality: Quality
    has_orders: bool
    """Whether stock is known, so that the table also holds today's orders and moves."""
    totals: dict[str, float]
    warnings: list[str]


@step("Estimating demand")
def estimate(job: DualChannelJob, inputs: PlanInputs) -> Demand:
    """Complete the items' demand figures from sales."""
    items, warnings = complete_items(inputs.tables(), job.settings, job.date)
    return Demand(save_tables(job.scratch / "items", {"items": items}), warnings)


@step("Optimising and simulating the policies")
def solve(job: DualChannelJob, items: Demand, channel: str) -> Solution:
    """Plan and simulate the policies of one channel, "store" or "online"."""
    policies_of = reserve_policies if channel == "store" else picking_policies
    plan = policies_of(items.table("items"), job.settings.dual_channel)
    saved = save_tables(job.scratch / "solutions" / channel, {"policies": plan.policies})
    return Solution(saved, plan.quality, plan.cycle_days)


@step("Verifying the plan")
def verify(
    job: DualChannelJob, inputs: PlanInputs, items: Demand, reserve: Solution, picking: Solution
) -> Verified:
    """Recheck the policies, then work out today's orders and recheck those."""
    options, cycle_days = job.settings.dual_channel, reserve.cycle_days
    store, online = reserve.quality, picking.quality
    quality = Quality.total([store, online])
    rows = pl.concat([reserve.table("policies"), picking.table("policies")]).sort("sku", "channel")
    verify_policies(rows.to_dicts(), options, cycle_days, quality.objective)
    warnings = [*items.warnings, *cheap_shortage_warnings(rows)]

    rows = with_next_review(rows, job.settings, job.date)
    held = by_channel({name: inputs.table(name) for name in ("stock", "open_orders")})
    has_orders = not held["stock"].is_empty()
    if has_orders:
        rows, short = todays_orders(rows, held, job.date)
        stock, open_orders = held["stock"].to_dicts(), held["open_orders"].to_dicts()
        verify_orders(rows.to_dicts(), stock, open_orders, job.date)
        warnings += [*cycle_warnings(rows, options), *short]
    totals = {"store_cost": store.objective, "online_cost": online.objective}
    return Verified(
        save_tables(job.scratch / "outcome", {"policies": rows}),
        quality=quality,
        has_orders=has_orders,
        totals=totals | {"cycle_days": cycle_days},
        warnings=warnings,
    )


@step("Writing the workbook and the report")
def render(job: DualChannelJob, inputs: PlanInputs, verified: Verified) -> Draft:
    """Write the draft of all published files."""
    totals = {name: round(value, 6) for name, value in verified.totals.items()}
    summary = summarise(job, inputs, verified.quality, totals, verified.warnings)
    return write_files(job, verified.table("policies"), summary, verified.has_orders)
