"""The clearance plan's checks across tables."""

from datetime import date

from schemas.clearance import cross_checks
from schemas.clearance.settings import ClearanceSettings
from schemas.errors import Findings
from schemas.table import Tables


def cross_check(tables: Tables, settings: ClearanceSettings, day: date) -> Findings:
    findings = Findings(*cross_checks.cross_check(tables, settings.clearance))
    start = settings.clearance.start
    if start is not None and start < day:
        findings.warnings.append(
            f"The clearance began on {start}, but the plan of {day} takes all its periods as "
            "still to come: set start and periods to what is left of it."
        )
    return findings
