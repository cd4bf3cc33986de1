"""`policies.xlsx`: today's order and moves, and the policies behind them."""

from collections.abc import Iterator

import polars as pl

from solvers.dual_channel.items import IS_STORE
from tasks.dual_channel import views
from tasks.publish.summary import Summary
from tasks.publish.workbook import Sheet, Workbook


def workbook(policies: pl.DataFrame, summary: Summary) -> Workbook:
    return Workbook("policies.xlsx", _sheets(policies, summary))


def _sheets(policies: pl.DataFrame, summary: Summary) -> Iterator[Sheet]:
    if views.has_orders(policies):
        yield Sheet("Supplier order", views.supplier_order(policies), views.SUPPLIER_ORDER)
        yield Sheet("Moves", views.moves(policies), views.MOVES)
    yield Sheet("Reserve", policies.filter(IS_STORE), views.RESERVE)
    yield Sheet("Picking area", policies.filter(~IS_STORE), views.PICKING)
    yield Sheet("Comparison", views.comparison(policies, summary), views.COMPARISON)
