"""How far back the dual-channel plan reads."""

from schemas.dual_channel.settings import DualChannelSettings
from schemas.table import Tables


def days_needed(_references: Tables, settings: DualChannelSettings) -> dict[str, int]:
    days = settings.dual_channel.history_days + 14  # Weekly rows round both ends.
    return dict.fromkeys(("sales", "stockouts", "stock"), days)
