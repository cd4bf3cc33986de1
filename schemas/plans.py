"""The plans. Each has one name in every layer, by which shared code finds its parts."""

from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

PLANS = {
    "purchase": "Today's order to the supplier, in pallets, for each depot",
    "clearance": "Where the last stock goes before a sale, and at which markdowns",
    "shelf": "Which products to list, with how many facings, and where",
    "alliances": "With whom small retailers should buy each product, and what each saves",
    "dual-channel": "Ordering policies for a warehouse that serves stores and online orders",
}


def plan_module(package: str, plan: str, part: str = "") -> ModuleType:
    """Import, say, `schemas.dual_channel.tables` for ("schemas", "dual-channel", "tables")."""
    return import_module(".".join(filter(None, (package, plan.replace("-", "_"), part))))


def optional_plan_module(package: str, plan: str, part: str) -> ModuleType | None:
    name = f"{plan_module(package, plan).__name__}.{part}"
    return import_module(name) if find_spec(name) else None
