"""The files that the clearance plan publishes."""

from schemas.clearance.settings import ClearanceSettings
from schemas.table import Tables
from tasks.clearance import views
from tasks.clearance.pick_lists import pick_lines, pick_lists
from tasks.clearance.report.page import report
from tasks.clearance.workbook import workbook
from tasks.job import Job
from tasks.publish.brief import brief_of
from tasks.publish.draft import Draft
from tasks.publish.files import write_draft
from tasks.publish.summary import Summary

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
        tables=tables | pick_lists(plan["pick_lines"], plan["origins"]),
        records={name: plan[name] for name in (*_DECISIONS, "price_paths")},
        workbook=workbook(plan, summary),
        report=report(plan, summary),
        brief=brief_of(views.countries(plan), ["country", *views.COUNTRIES[2:]]),
    )
