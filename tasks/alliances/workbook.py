"""`alliances.xlsx`: who buys what together, and the sheets that explain it."""

from solvers.alliances.bill import LINE_COSTS
from tasks.alliances import views
from tasks.alliances.views import Outcome
from tasks.publish.columns import Column
from tasks.publish.workbook import Sheet, Workbook


def workbook(outcome: Outcome) -> Workbook:
    costs = [Column(name, total=True) for name in LINE_COSTS]
    sheets = [
        Sheet("Members", outcome.members, views.MEMBERS),
        Sheet("Alliances", outcome.alliances, views.ALLIANCES),
        Sheet("Lines", outcome.lines, ["member", *views.LINE_TERMS, *costs]),
        Sheet("Statements", outcome.statements),
        Sheet("Calendar", outcome.calendar, views.CALENDAR),
        Sheet("Sensitivity", outcome.sensitivity, views.SENSITIVITY),
    ]
    return Workbook("alliances.xlsx", sheets)
