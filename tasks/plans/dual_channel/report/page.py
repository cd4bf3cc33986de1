"""The tables and charts that `page.html` lays out."""

from pathlib import Path

import polars as pl

from solvers.dual_channel.planning.items import IS_STORE
from solvers.dual_channel.simulate import CYCLES
from tasks.plans.dual_channel import views
from tasks.publish.files.summary import Summary
from tasks.publish.report import Chart, Report, Series, Table


def report(policies: pl.DataFrame, summary: Summary, has_orders: bool) -> Report:
    """Return the report's template with its tables and charts."""
    compared = views.comparison(policies, summary)
    today = {}
    if has_orders:
        today = {
            "order": Table(views.supplier_order(policies), views.SUPPLIER_ORDER, in_full=True),
            "moves": Table(views.moves(policies), views.MOVES, in_full=True),
        }
    return Report(
        Path(__file__).with_name("page.html"),
        today=today,
        cycles=CYCLES,
        reserve=Table(policies.filter(IS_STORE), views.RESERVE, in_full=not today),
        picking=Table(policies.filter(~IS_STORE), views.PICKING, in_full=not today),
        comparison=Table(compared, views.COMPARISON),
        cost_chart=_cost_chart(compared),
    )


def _cost_chart(compared: pl.DataFrame) -> Chart:
    simulated = compared.drop_nulls("simulated_cost").with_columns(pl.col(pl.Float64).round(2))
    series = [
        Series("By formula", simulated["annual_cost"].to_list(), colour="blue"),
        Series("Simulated", simulated["simulated_cost"].to_list(), colour="pale"),
    ]
    labels = [f"{area}: {policy.lower()}" for area, policy in simulated["area", "policy"].rows()]
    return Chart("Yearly cost", labels, series, horizontal=True)
