"""The files that the dual-channel plan publishes."""

import polars as pl

from schemas.dual_channel.settings import DualChannelSettings
from schemas.errors import count
from solvers.dual_channel.planning.items import IS_STORE
from tasks.plans.dual_channel import views
from tasks.plans.dual_channel.report.page import report
from tasks.plans.dual_channel.workbook import workbook
from tasks.publish.brief import Brief, brief_of
from tasks.publish.draft import Draft
from tasks.publish.files.columns import Column
from tasks.publish.files.csv_file import rounded
from tasks.publish.files.summary import Summary
from tasks.publish.files.write import write_draft
from tasks.runtime.job import Job

_POLICIES = (
    *("sku", "channel", "review_days", "multiple", "order_up_to", "order_quantity"),
    *("reorder_point", "safety_factor", "annual_cost", "next_review", "annual_demand"),
    *("demand_sd", "simulated_cost", "fill_rate"),
)


def write_files(
    job: Job[DualChannelSettings], policies: pl.DataFrame, summary: Summary, has_orders: bool
) -> Draft:
    """Write the plan's CSV files, summary, workbook and report as a draft.

    `has_orders` says whether `policies` also holds today's orders and moves.
    """
    tables = {"policies": rounded(policies.select(_POLICIES))}
    if has_orders:
        tables["orders"] = policies.filter(pl.col("units") > 0).select("sku", "channel", "units")
    return write_draft(
        job,
        summary,
        headline=_headline(policies, has_orders),
        tables=tables,
        records=tables,
        workbook=workbook(policies, summary, has_orders),
        report=report(policies, summary, has_orders),
        brief=_brief(policies, summary, has_orders),
        stakes=policies.select("sku", stake="annual_cost"),
    )


def _headline(policies: pl.DataFrame, has_orders: bool) -> str:
    if not has_orders:
        products = count(policies["sku"].n_unique(), "product")
        return f"Set the levels of {products}. Add a stock table to get today's order and moves."
    order, move = (
        count(float(rows["units"].sum()), "unit") if rows["units"].sum() else "nothing"
        for rows in (views.supplier_order(policies), views.moves(policies))
    )
    return f"Order {order} from the supplier today, and move {move} to the picking area."


def _brief(policies: pl.DataFrame, summary: Summary, has_orders: bool) -> Brief:
    totals = summary["totals"]
    reserve = pl.lit(f"Reserve, {totals['cycle_days']:.1f}-day cycle")
    areas = policies.group_by(
        area=pl.when(IS_STORE).then(reserve).otherwise(pl.lit("Picking area")),
        cost=pl.when(IS_STORE).then(totals["store_cost"]).otherwise(totals["online_cost"]),
    ).agg(products=pl.len(), units=pl.sum("units") if has_orders else None)
    columns = (
        "products",
        Column("cost", "Yearly cost", total=True),
        Column("units", "Units today", optional=True),
    )
    return brief_of(areas.sort("area", descending=True), ["area", *columns])
