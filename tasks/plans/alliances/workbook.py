"""`alliances.xlsx`: who buys what together, and the sheets that explain it."""

from solvers.alliances.bill import LINE_COSTS
from tasks.plans.alliances import views
from tasks.plans.alliances.views import Outcome
from tasks.publish.files.columns import Column, in_words
from tasks.publish.files.sheet import Sheet
from tasks.publish.files.workbook import Workbook


def workbook(outcome: Outcome) -> Workbook:
    costs = [Column(name, total=True) for name in LINE_COSTS]
    decision = [
        Sheet("Alliances", outcome.alliances, views.ALLIANCES),
        Sheet("Lines", outcome.lines, ["member", *views.LINE_TERMS, *costs]),
    ]
    evidence = [
        Sheet("Members", outcome.members, views.MEMBERS),
        Sheet("Calendar", outcome.calendar, views.CALENDAR),
        Sheet("Statements", outcome.statements),
        Sheet("Comparison", outcome.members, views.COMPARISON),
        Sheet("Sensitivity", in_words(outcome.sensitivity, "figure"), views.SENSITIVITY),
    ]
    return Workbook("alliances.xlsx", decision, evidence)
