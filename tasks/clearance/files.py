"""The files that the clearance plan publishes."""

import polars as pl

from schemas.clearance.settings import ClearanceSettings
from schemas.table import Tables
from tasks.bundle import write_bundle
from tasks.clearance import views
from tasks.clearance.pick_lists import pick_lines, write_pick_lists
from tasks.clearance.report.page import write_clearance_report
from tasks.clearance.workbook import write_clearance_workbook
from tasks.job import Job
from tasks.publish.csv_file import write_csv
from tasks.publish.draft import Draft, empty_draft_folder
from tasks.publish.summary import Summary, write_summary

_DECISIONS = ("country_shipments", "markdowns", "shipments")
_RECORDED = (*_DECISIONS, "price_paths")
_PUBLISHED = (
    *(
        *_DECISIONS,
        "sku_shipments",
        "price_changes",
        "store_targets",
        "clearance_demand",
        "ranking",
    ),
    *("elasticities", "demand_shares"),
)
"""The last two exist only if some demand was estimated."""
_MOST_BRIEF_ROWS = 12


def write_files(job: Job[ClearanceSettings], plan: Tables, summary: Summary) -> Draft:
    """`plan` holds the frames of both models, the season's `places` and the `ranking`."""
    folder = empty_draft_folder(job.scratch)
    for name in _PUBLISHED:
        if name in plan:
            write_csv(plan[name], folder / f"{name}.csv")
    write_summary(summary, folder)
    plan = {**plan, "pick_lines": pick_lines(plan["sku_shipments"], plan["skus"])}
    plan = {**plan, "origins": views.origins(plan)}
    write_pick_lists(plan["pick_lines"], plan["origins"], folder)
    write_clearance_workbook(plan, summary, folder)
    write_clearance_report(plan, summary, folder)
    records = write_bundle(job.scratch / "records", {name: plan[name] for name in _RECORDED})
    return Draft(folder, records, _brief(views.countries(plan)))


def _brief(countries: pl.DataFrame) -> tuple[tuple[str, ...], ...]:
    labels = {
        "stock": "Stock",
        "units": "From DCs",
        "expected_sales": "Expected sales",
        "leftover": "Leftover",
        "unmet": "Unmet",
    }
    rows = countries.select("country", *labels).rows()
    total = ("Total", *countries.select(pl.sum(*labels)).row(0))
    rows = [*rows, total] if 1 < len(rows) <= _MOST_BRIEF_ROWS else [total]
    shown = ((name, *(f"{value:,.0f}" for value in values)) for name, *values in rows)
    return (("Country", *labels.values()), *shown)
