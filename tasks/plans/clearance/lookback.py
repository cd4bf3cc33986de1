"""How far back the clearance plan reads."""

from schemas.clearance.settings import ClearanceSettings
from schemas.clearance.tables import COUNTRY_KEY
from schemas.table import Tables


def days_needed(references: Tables, _settings: ClearanceSettings) -> dict[str, int]:
    """Earlier stock serves only to estimate the demand that is not given."""
    estimated = references["prices"].join(references["clearance_demand"], COUNTRY_KEY, "anti")
    return {"stock": 0} if estimated.is_empty() else {}
