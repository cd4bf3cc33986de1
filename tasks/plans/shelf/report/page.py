"""The tables and charts that `page.html` lays out."""

from pathlib import Path

import polars as pl

from solvers.shelf.planning.tables import ShelfTables
from tasks.plans.shelf import views
from tasks.plans.shelf.bays import Drawing
from tasks.publish.files.columns import in_words, label_of
from tasks.publish.files.summary import Summary
from tasks.publish.report import Chart, Report, Series, Table

_FILTERS = ("segment", "brand", "size")


def report(
    plan: ShelfTables, drawing: Drawing, sensitivity: pl.DataFrame, summary: Summary
) -> Report:
    """Return the report's template with its tables and charts."""
    shelves, solved = plan.comparison, sensitivity.drop_nulls("profit")
    trials = [
        f"{label_of(name)} {value:g}" for name, value in solved.select("setting", "value").rows()
    ]
    return Report(
        Path(__file__).with_name("page.html"),
        drawing=drawing,
        listed=Table(views.listed(plan), views.LISTED, _FILTERS, in_full=True),
        delisted=Table(views.delisted(plan), views.DELISTED, _FILTERS, in_full=True),
        comparison=Table(shelves, views.COMPARISON, in_full=True),
        comparison_chart=_profits(shelves["shelf"].to_list(), shelves["profit"].to_list()),
        sensitivity=Table(in_words(sensitivity, "setting"), views.SENSITIVITY, in_full=True),
        sensitivity_chart=_profits(
            ["This plan", *trials], [summary["objective"], *solved["profit"]]
        ),
    )


def _profits(labels: list[str], profits: list[float]) -> Chart:
    series = Series("Daily profit", [round(profit, 2) for profit in profits])
    return Chart("Daily profit", labels, [series], horizontal=True)
