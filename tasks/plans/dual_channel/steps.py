"""From checked inputs to the dual-channel plan's files."""

from dataclasses import asdict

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
from tasks.runtime.bundle import Bundle, write_bundle
from tasks.runtime.job import Job
from tasks.runtime.step import step

DualChannelJob = Job[DualChannelSettings]


@step("Estimating demand")
def estimate(job: DualChannelJob, inputs: Bundle) -> Bundle:
    items, warnings = complete_items(inputs.tables(), job.settings, job.date)
    return write_bundle(job.scratch / "items", {"items": items}, warnings=warnings)


@step("Optimising and simulating the policies")
def solve(job: DualChannelJob, items: Bundle, channel: str) -> Bundle:
    policies_of = reserve_policies if channel == "store" else picking_policies
    plan = policies_of(items.table("items"), job.settings.dual_channel)
    facts = {"quality": asdict(plan.quality), "cycle_days": plan.cycle_days}
    return write_bundle(job.scratch / "solutions" / channel, {"policies": plan.policies}, **facts)


@step("Verifying the plan")
def verify(
    job: DualChannelJob, inputs: Bundle, items: Bundle, reserve: Bundle, picking: Bundle
) -> Bundle:
    """Recheck the policies, then work out today's orders and recheck those."""
    options, cycle_days = job.settings.dual_channel, reserve.facts["cycle_days"]
    store, online = (Quality(**area.facts["quality"]) for area in (reserve, picking))
    quality = Quality.total([store, online])
    rows = pl.concat([reserve.table("policies"), picking.table("policies")]).sort("sku", "channel")
    verify_policies(rows.to_dicts(), options, cycle_days, quality.objective)
    warnings = [*items.facts["warnings"], *cheap_shortage_warnings(rows)]

    rows = with_next_review(rows, job.settings, job.date)
    held = by_channel({name: inputs.table(name) for name in ("stock", "open_orders")})
    if not held["stock"].is_empty():
        rows, short = todays_orders(rows, held, job.date)
        stock, open_orders = held["stock"].to_dicts(), held["open_orders"].to_dicts()
        verify_orders(rows.to_dicts(), stock, open_orders, job.date)
        warnings += [*cycle_warnings(rows, options), *short]
    totals = {"store_cost": store.objective, "online_cost": online.objective}
    return write_bundle(
        job.scratch / "outcome",
        {"policies": rows},
        quality=asdict(quality),
        totals=totals | {"cycle_days": cycle_days},
        warnings=warnings,
    )


@step("Writing the workbook and the report")
def render(job: DualChannelJob, inputs: Bundle, verified: Bundle) -> Draft:
    facts = verified.facts
    totals = {name: round(value, 6) for name, value in facts["totals"].items()}
    summary = summarise(job, inputs, Quality(**facts["quality"]), totals, facts["warnings"])
    return write_files(job, verified.table("policies"), summary)
