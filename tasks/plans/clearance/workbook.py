"""`clearance.xlsx`: the price changes and pick lists, and the sheets that explain them."""

from collections.abc import Iterator

from tasks.plans.clearance import views
from tasks.plans.clearance.pick_lists import FOLDER
from tasks.plans.clearance.tables import ClearanceTables
from tasks.publish.files.columns import Column, Columns
from tasks.publish.files.sheet import Sheet
from tasks.publish.files.summary import Summary
from tasks.publish.files.workbook import Workbook

_PICKS_ELSEWHERE = (
    f"shipments.csv, and by origin in the folder {FOLDER}. "
    "The sheet Origins has their totals and files"
)


def workbook(plan: ClearanceTables, summary: Summary) -> Workbook:
    """Describe the workbook's sheets."""
    picks: Columns = (*plan.pick_lines.columns[:-1], Column("units", total=True))
    changes = plan.price_changes
    decision = [
        Sheet("Price changes", changes, views.PRICE_CHANGES, elsewhere="price_changes.csv"),
        Sheet("Origins", plan.origins, views.ORIGINS),
        Sheet("Pick lists", plan.pick_lines, picks, elsewhere=_PICKS_ELSEWHERE),
    ]
    return Workbook("clearance.xlsx", decision, list(_evidence(plan, summary)))


def _evidence(plan: ClearanceTables, summary: Summary) -> Iterator[Sheet]:
    short, clusters = views.unmet_need(plan), plan.country_shipments
    yield Sheet("Unmet need", short, views.STORE_TARGETS, elsewhere="store_targets.csv")
    yield Sheet("Markdowns", *views.price_paths(plan, summary), elsewhere="markdowns.csv")
    yield Sheet("Countries", views.countries(plan), views.COUNTRIES)
    yield Sheet("Clusters", clusters, views.CLUSTERS, elsewhere="country_shipments.csv")
    yield Sheet("Profit", views.profit_terms(summary), views.PROFIT)
    yield Sheet("Comparison", plan.engines, views.ENGINES)
    if plan.estimate:
        yield Sheet("Elasticities", plan.estimate.details.elasticities, views.ELASTICITIES)
    yield Sheet("Ranking", plan.ranking, views.RANKING, elsewhere="ranking.csv")
