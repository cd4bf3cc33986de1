"""The files that the dual-channel plan publishes."""

import polars as pl

from schemas.dual_channel.settings import DualChannelSettings
from solvers.dual_channel.items import IS_STORE
from tasks.dual_channel import views
from tasks.dual_channel.report.page import report
from tasks.dual_channel.workbook import workbook
from tasks.job import Job
from tasks.publish.brief import Brief, brief_of
from tasks.publish.columns import Column
from tasks.publish.csv_file import rounded
from tasks.publish.draft import Draft
from tasks.publish.files import write_draft
from tasks.publish.summary import Summary

_POLICIES = (
    *("sku", "channel", "review_days", "multiple", "order_up_to", "order_quantity"),
    *("reorder_point", "safety_factor", "annual_cost", "next_review", "annual_demand"),
    *("demand_sd", "simulated_cost", "fill_rate"),
)


def write_files(job: Job[DualChannelSettings], policies: pl.DataFrame, summary: Summary) -> Draft:
    tables = {"policies": rounded(policies.select(_POLICIES))}
    if views.has_orders(policies):
        tables["orders"] = policies.filter(pl.col("units") > 0).select("sku", "channel", "units")
    return write_draft(
        job,
        summary,
        tables=tables,
        records=tables,
        workbook=workbook(policies, summary),
        report=report(policies, summary),
        brief=_brief(policies, summary),
    )


def _brief(policies: pl.DataFrame, summary: Summary) -> Brief:
    totals = summary["totals"]
    reserve = pl.lit(f"Reserve, {totals['cycle_days']:.1f}-day cycle")
    areas = policies.group_by(
        area=pl.when(IS_STORE).then(reserve).otherwise(pl.lit("Picking area")),
        cost=pl.when(IS_STORE).then(totals["store_cost"]).otherwise(totals["online_cost"]),
    ).agg(items=pl.len(), units=pl.sum("units") if views.has_orders(policies) else None)
    columns = (
        Column("items", total=True),
        Column("cost", "Yearly cost", total=True),
        Column("units", "Units today", total=True, optional=True),
    )
    return brief_of(areas.sort("area", descending=True), ["area", *columns])
