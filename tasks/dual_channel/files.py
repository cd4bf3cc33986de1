"""The files that the dual-channel plan publishes."""

from collections.abc import Iterator

import polars as pl

from schemas.dual_channel.settings import DualChannelSettings
from solvers.dual_channel.items import IS_STORE
from tasks.bundle import write_bundle
from tasks.dual_channel import views
from tasks.dual_channel.report import write_dual_channel_report
from tasks.job import Job
from tasks.publish.csv_file import rounded, write_csv
from tasks.publish.draft import Draft, empty_draft_folder
from tasks.publish.summary import Summary, write_summary
from tasks.publish.workbook import Sheet, warnings_sheet, write_workbook

_POLICIES = (
    *("sku", "channel", "review_days", "multiple", "order_up_to", "order_quantity"),
    *("reorder_point", "safety_factor", "annual_cost", "next_review", "annual_demand"),
    *("demand_sd", "simulated_cost", "fill_rate"),
)


def write_files(job: Job[DualChannelSettings], policies: pl.DataFrame, summary: Summary) -> Draft:
    folder = empty_draft_folder(job.scratch)
    records = {"policies": rounded(policies.select(_POLICIES))}
    if views.has_orders(policies):
        records["orders"] = policies.filter(pl.col("units") > 0).select("sku", "channel", "units")
    for name, table in records.items():
        write_csv(table, folder / f"{name}.csv")
    write_summary(summary, folder)
    title = f"Dual-channel policies of {summary['date']}"
    write_workbook(_sheets(policies, summary), folder / "policies.xlsx", title)
    write_dual_channel_report(policies, summary, folder)
    return Draft(folder, write_bundle(job.scratch / "records", records), _brief(policies, summary))


def _sheets(policies: pl.DataFrame, summary: Summary) -> Iterator[Sheet]:
    if views.has_orders(policies):
        yield Sheet("Supplier order", views.supplier_order(policies), views.SUPPLIER_ORDER)
        yield Sheet("Moves", views.moves(policies), views.MOVES)
    further = (
        Sheet("Reserve", policies.filter(IS_STORE), views.RESERVE),
        Sheet("Picking area", policies.filter(~IS_STORE), views.PICKING),
        Sheet("Comparison", views.comparison(policies, summary), views.COMPARISON),
        warnings_sheet(summary),
    )
    yield from (sheet for sheet in further if not sheet.rows.is_empty())


def _brief(policies: pl.DataFrame, summary: Summary) -> tuple[tuple[str, ...], ...]:
    totals, with_orders = summary["totals"], views.has_orders(policies)
    areas = (
        (f"Reserve, {totals['cycle_days']:.1f}-day cycle", IS_STORE, totals["store_cost"]),
        ("Picking area", ~IS_STORE, totals["online_cost"]),
        ("Total", pl.lit(True), summary["objective"]),
    )
    rows = [("Area", "Items", "Yearly cost", *["Units today"] * with_orders)]
    for name, inside, cost in areas:
        if (items := policies.filter(inside)).height:
            units = [f"{items['units'].sum():,}"] if with_orders else []
            rows.append((name, f"{items.height:,}", f"{cost:,.2f}", *units))
    return tuple(rows)
