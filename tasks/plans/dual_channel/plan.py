"""The dual-channel plan's declaration."""

from schemas.catalogue import DUAL_CHANNEL
from schemas.dual_channel.settings import DualChannelSettings
from schemas.table import Tables
from tasks.plans.dual_channel.cross_checks import cross_check
from tasks.plans.plan import Plan


def history_days(_references: Tables, settings: DualChannelSettings) -> dict[str, int]:
    """Return how many days of each dated table the demand estimate reads."""
    days = settings.dual_channel.history_days + 14  # Weekly rows round both ends.
    return dict.fromkeys(("sales", "stockouts", "stock"), days)


PLAN = Plan(DUAL_CHANNEL, cross_check=cross_check, history_days=history_days)
