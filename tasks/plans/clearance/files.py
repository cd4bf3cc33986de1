"""The files that the clearance plan publishes."""

import polars as pl

from schemas.clearance.settings import ClearanceSettings
from schemas.errors import count
from schemas.table import Tables
from tasks.plans.clearance import views
from tasks.plans.clearance.pick_lists import pick_lines, pick_lists
from tasks.plans.clearance.report.page import report
from tasks.plans.clearance.workbook import workbook
from tasks.publish.brief import brief_of
from tasks.publish.draft import Draft
from tasks.publish.files.summary import Summary
from tasks.publish.files.write import write_draft
from tasks.runtime.job import Job

_DECISIONS = ("country_shipments", "markdowns", "shipments")
_PUBLISHED = (
    *(*_DECISIONS, "sku_shipments", "price_changes", "store_targets", "clearance_demand"),
    *("ranking", "elasticities", "demand_shares"),
)
"""The last two exist only if some demand was estimated."""


def write_files(job: Job[ClearanceSettings], plan: Tables, summary: Summary) -> Draft:
    """`plan` holds the frames of both models, the season's `places` and the `ranking`."""
    plan = {**plan, "pick_lines": pick_lines(plan["sku_shipments"], plan["skus"])}
    plan = {**plan, "origins": views.origins(plan)}
    tables = {name: plan[name] for name in _PUBLISHED if name in plan}
    return write_draft(
        job,
        summary,
        headline=_headline(plan, summary),
        tables={**tables, **pick_lists(plan["pick_lines"], plan["origins"])},
        records={name: plan[name] for name in (*_DECISIONS, "price_paths")},
        workbook=workbook(plan, summary),
        report=report(plan, summary),
        brief=brief_of(views.countries(plan), ["country", *views.COUNTRIES[2:]]),
        stakes=plan["country_shipments"].select(
            "cluster",
            "group",
            "country",
            stake=(pl.col("stock") + pl.col("units")) * pl.col("regular_price"),
        ),
    )


def _headline(plan: Tables, summary: Summary) -> str:
    changes, lists = plan["price_changes"].height, plan["origins"].height
    when = views.when_prices_change(plan, summary)
    prices = f"Change {count(changes, 'price')} {when}" if changes else "Keep the prices"
    if from_dcs := plan["clusters"]["delivered_units"].sum():
        return f"{prices}, and ship {count(float(from_dcs), 'unit')} from the DCs."
    moves = f"move stock by {count(lists, 'pick list')}" if lists else "ship nothing"
    return f"{prices}, and {moves}."
