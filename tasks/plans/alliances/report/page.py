"""The tables and charts that `page.html` lays out."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from solvers.alliances.bill import COSTS
from tasks.plans.alliances import views
from tasks.plans.alliances.views import AllianceTables
from tasks.publish.files.columns import Column, in_words, label_of
from tasks.publish.report import Chart, Report, Series, Table

_STATEMENT = [Column("item"), *(Column(n, total=True) for n in ("alone", "together", "saving"))]
_ALONE = (Column("orders_alone", "Orders alone"), Column("unit_price_alone", "Price alone"))


def report(plan: AllianceTables) -> Report:
    """Return the report's template with its tables and charts."""
    members = plan.members
    calendar = plan.calendar.with_columns(alliance=pl.format("Alliance {}", "alliance"))
    return Report(
        Path(__file__).with_name("page.html"),
        members=Table(members, views.MEMBERS, in_full=True),
        alliances=Table(plan.alliances, views.ALLIANCES, in_full=True),
        comparison=Table(members, views.COMPARISON),
        statements=list(_statements(plan)),
        calendar=Table(calendar, views.CALENDAR, ["alliance"], in_full=True),
        sensitivity=Table(in_words(plan.sensitivity, "figure"), views.SENSITIVITY),
        nesting_wins=members.filter(pl.col("cost_chopra_meindl") < pl.col("cost_alone") - 0.005),
        cost_chart=_cost_chart(members),
        month_chart=_month_chart(plan.calendar),
        sensitivity_chart=_sensitivity_chart(plan.sensitivity),
    )


def _statements(plan: AllianceTables) -> Iterator[tuple[dict[str, object], Table, Table]]:
    """Yield each buying member's totals, its costs item by item, and its lines."""
    costs = plan.statements.partition_by("member", as_dict=True)
    lines = plan.lines.sort("sku").partition_by("member", as_dict=True)
    for member in plan.members.iter_rows(named=True):
        key = (member["member"],)
        if key in lines:
            bought = Table(lines[key], [*views.LINE_TERMS, *_ALONE], in_full=True)
            yield member, Table(costs[key], _STATEMENT), bought


def _cost_chart(members: pl.DataFrame) -> Chart:
    saved = [round(float((members[f"{name}_alone"] - members[name]).sum()), 2) for name in COSTS]
    labels = list(map(label_of, COSTS))
    return Chart(
        "Where the yearly saving comes from", labels, [Series("Saved", saved)], horizontal=True
    )


def _month_chart(calendar: pl.DataFrame) -> Chart:
    months = calendar.group_by(pl.col("date").dt.strftime("%b %Y"), maintain_order=True).agg(
        pl.col("order_value").sum().round(2)
    )
    series = [Series("Goods ordered", months["order_value"].to_list())]
    return Chart("Value of the goods ordered, by month", months["date"].to_list(), series)


def _sensitivity_chart(scenarios: pl.DataFrame) -> Chart:
    percent = scenarios.with_columns((pl.col("saving_share") * 100).round(2))

    def savings(factor: float) -> list[float]:
        return percent.filter(factor=factor)["saving_share"].to_list()

    series = [
        Series("Halved", savings(0.5), colour="pale"),
        Series("As planned", savings(1), colour="grey"),
        Series("Doubled", savings(2), colour="blue"),
    ]
    labels = [label_of(figure) for figure in scenarios["figure"].unique(maintain_order=True)]
    return Chart("The saving when one figure changes", labels, series, "% of the cost alone")
