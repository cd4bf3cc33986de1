"""The files that the clearance plan publishes."""

import polars as pl

from schemas.clearance.settings import ClearanceSettings
from schemas.errors import count
from tasks.plans.clearance import views
from tasks.plans.clearance.pick_lists import pick_lists
from tasks.plans.clearance.report.page import report
from tasks.plans.clearance.tables import ClearanceTables
from tasks.plans.clearance.workbook import workbook
from tasks.publish.brief import brief_of
from tasks.publish.draft import Draft
from tasks.publish.files.summary import Summary
from tasks.publish.files.write import write_draft
from tasks.runtime.job import Job


def write_files(job: Job[ClearanceSettings], plan: ClearanceTables, summary: Summary) -> Draft:
    """Write the plan's CSV files, pick lists, summary, workbook and report as a draft."""
    decisions = {
        "country_shipments": plan.country_shipments,
        "markdowns": plan.markdowns,
        "shipments": plan.shipments,
    }
    tables = decisions | {
        "sku_shipments": plan.sku_shipments,
        "price_changes": plan.price_changes,
        "store_targets": plan.store_targets,
        "clearance_demand": plan.clearance_demand,
        "ranking": plan.ranking,
    }
    if plan.estimate:
        details = plan.estimate.details
        tables |= {"elasticities": details.elasticities, "demand_shares": details.demand_shares}
    return write_draft(
        job,
        summary,
        headline=_headline(plan, summary),
        tables={**tables, **pick_lists(plan.pick_lines, plan.origins)},
        records=decisions | {"price_paths": plan.price_paths},
        workbook=workbook(plan, summary),
        report=report(plan, summary),
        brief=brief_of(views.countries(plan), ["country", *views.COUNTRIES[2:]]),
        stakes=plan.country_shipments.select(
            "cluster",
            "group",
            "country",
            stake=(pl.col("stock") + pl.col("units")) * pl.col("regular_price"),
        ),
    )


def _headline(plan: ClearanceTables, summary: Summary) -> str:
    changes, lists = plan.price_changes.height, plan.origins.height
    when = views.when_prices_change(plan, summary)
    prices = f"Change {count(changes, 'price')} {when}" if changes else "Keep the prices"
    if from_dcs := plan.clusters["delivered_units"].sum():
        return f"{prices}, and ship {count(float(from_dcs), 'unit')} from the DCs."
    moves = f"move stock by {count(lists, 'pick list')}" if lists else "ship nothing"
    return f"{prices}, and {moves}."
