"""Every plan's declaration."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tasks.plans.plan import Plan


def plan_named(name: str) -> "Plan[Any]":
    """Import only the plan that is asked for. It imports the shared steps that call this."""
    PLAN: Plan[Any]
    match name:
        case "purchase":
            from tasks.plans.purchase.plan import PLAN
        case "clearance":
            from tasks.plans.clearance.plan import PLAN
        case "shelf":
            from tasks.plans.shelf.plan import PLAN
        case "alliances":
            from tasks.plans.alliances.plan import PLAN
        case "dual-channel":
            from tasks.plans.dual_channel.plan import PLAN
        case _:
            raise KeyError(name)
    return PLAN
