"""`alliances.xlsx`: who buys what together, and the sheets that explain it."""

from solvers.alliances.bill import LINE_COSTS
from tasks.plans.alliances import views
from tasks.plans.alliances.views import AllianceTables
from tasks.publish.files.columns import Column, in_words
from tasks.publish.files.sheet import Sheet
from tasks.publish.files.workbook import Workbook


def workbook(plan: AllianceTables) -> Workbook:
    """Describe the workbook's sheets."""
    costs = [Column(name, total=True) for name in LINE_COSTS]
    decision = [
        Sheet("Alliances", plan.alliances, views.ALLIANCES),
        Sheet("Lines", plan.lines, ["member", *views.LINE_TERMS, *costs]),
    ]
    evidence = [
        Sheet("Members", plan.members, views.MEMBERS),
        Sheet("Calendar", plan.calendar, views.CALENDAR),
        Sheet("Statements", plan.statements),
        Sheet("Comparison", plan.members, views.COMPARISON),
        Sheet("Sensitivity", in_words(plan.sensitivity, "figure"), views.SENSITIVITY),
    ]
    return Workbook("alliances.xlsx", decision, evidence)
