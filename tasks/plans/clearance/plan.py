"""The clearance plan's declaration."""

from schemas.catalogue import CLEARANCE
from schemas.clearance.settings import ClearanceSettings
from schemas.clearance.tables import COUNTRY_KEY
from schemas.table import Tables
from tasks.plans.clearance.cross_checks import cross_check
from tasks.plans.clearance.evaluation import evaluate
from tasks.plans.plan import Plan


def history_days(references: Tables, _settings: ClearanceSettings) -> dict[str, int]:
    """Skip the stock history if all demand is given, since only the estimate reads it."""
    estimated = references["prices"].join(references["clearance_demand"], COUNTRY_KEY, "anti")
    return {"stock": 0} if estimated.is_empty() else {}


PLAN = Plan(
    CLEARANCE,
    cross_check=cross_check,
    history_days=history_days,
    recalled_records=("price_paths",),
    evaluate_backfill=evaluate,
)
