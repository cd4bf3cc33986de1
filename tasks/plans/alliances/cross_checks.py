"""The alliances plan's checks across tables."""

from datetime import date

from schemas.alliances.settings import AllianceSettings
from schemas.errors import Findings
from schemas.table import Tables
from solvers.alliances.planning.checks import check_alliances


def cross_check(tables: Tables, settings: AllianceSettings, day: date) -> Findings:
    """Check the members' demand against the supplier's prices."""
    return check_alliances(tables, settings.alliances)
