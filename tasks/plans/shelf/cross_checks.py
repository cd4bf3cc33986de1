"""The shelf plan's checks across tables."""

from datetime import date

from schemas.errors import Findings
from schemas.shelf.settings import ShelfSettings
from schemas.table import Tables
from solvers.demand.spacing import check_spacing
from solvers.shelf.planning.candidates import gather_candidates
from solvers.shelf.planning.checks import check_shelf


def cross_check(tables: Tables, settings: ShelfSettings, day: date) -> Findings:
    """Check the candidates, the sales behind their demand, and that the shelf can be filled."""
    candidates, warnings = gather_candidates(tables, settings, day)
    findings = check_shelf(candidates, tables["sales"], settings.shelf)
    findings.warnings += warnings
    if tables["shelf_products"]["base_demand"].has_nulls():
        findings.problems += check_spacing(tables["sales"], settings, day)
    return findings
