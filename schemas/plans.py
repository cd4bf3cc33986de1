"""The plans. Each has the same name in every layer, and shared code finds its parts by that name."""

from importlib import import_module
from types import ModuleType

PLANS = {
    "purchase": "Today's order to the supplier, in pallets, for each depot",
}


def plan_module(package: str, plan: str, part: str = "") -> ModuleType:
    """Import, say, `schemas.dual_channel.tables` for ("schemas", "dual-channel", "tables")."""
    return import_module(".".join(filter(None, (package, plan.replace("-", "_"), part))))
