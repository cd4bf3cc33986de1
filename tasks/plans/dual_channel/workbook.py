"""`policies.xlsx`: today's order and moves, and the policies behind them."""

import polars as pl

from solvers.dual_channel.planning.items import IS_STORE
from tasks.plans.dual_channel import views
from tasks.publish.files.sheet import Sheet
from tasks.publish.files.summary import Summary
from tasks.publish.files.workbook import Workbook


def workbook(policies: pl.DataFrame, summary: Summary, has_orders: bool) -> Workbook:
    """Describe the workbook's sheets. Without today's orders, the policies come first."""
    policy = [
        Sheet("Reserve", policies.filter(IS_STORE), views.RESERVE),
        Sheet("Picking area", policies.filter(~IS_STORE), views.PICKING),
    ]
    comparison = Sheet("Comparison", views.comparison(policies, summary), views.COMPARISON)
    if not has_orders:
        return Workbook("policies.xlsx", policy, [comparison])
    today = [
        Sheet("Order", views.supplier_order(policies), views.SUPPLIER_ORDER),
        Sheet("Moves", views.moves(policies), views.MOVES),
    ]
    return Workbook("policies.xlsx", today, [*policy, comparison])
