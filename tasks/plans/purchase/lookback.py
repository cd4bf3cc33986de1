"""How far back the purchase plan reads."""

from schemas.purchase.settings import PurchaseSettings
from schemas.table import Tables


def days_needed(_references: Tables, settings: PurchaseSettings) -> dict[str, int]:
    """At least what the estimate observes, in whole weeks. A test holds the two together."""
    options = settings.purchase
    weeks = 183 if options.forecast == "auto" else 56 if options.period == "week" else 26
    return dict.fromkeys(("sales", "stockouts", "stock"), 7 * weeks) | {"purchases": 0}
