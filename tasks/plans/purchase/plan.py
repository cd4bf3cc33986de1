"""The purchase plan's declaration."""

from schemas.catalogue import PURCHASE
from schemas.purchase.settings import PurchaseSettings
from schemas.table import Tables
from solvers.purchase.supply.lead_times import LEARNT_DAYS
from tasks.plans.plan import Plan
from tasks.plans.purchase.cross_checks import cross_check
from tasks.plans.purchase.evaluation import evaluate


def history_days(_references: Tables, settings: PurchaseSettings) -> dict[str, int]:
    """Read at least the weeks that the demand estimate uses. A test keeps the two in step."""
    options = settings.purchase
    weeks = 183 if options.forecast == "auto" else 56 if options.period == "week" else 26
    return dict.fromkeys(("sales", "stockouts", "stock"), 7 * weeks) | {
        "purchases": 0,
        "receipts": LEARNT_DAYS,
    }


PLAN = Plan(
    PURCHASE,
    cross_check=cross_check,
    history_days=history_days,
    expiring_files=("plan.csv",),
    evaluate_backfill=evaluate,
)
