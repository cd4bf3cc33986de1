"""The simulation's report: what would this have saved me?"""

from pathlib import Path

import polars as pl

from solvers.demand.observe import LINE
from solvers.simulation.scores import COUNTED_CHARGES
from tasks.publish.files.columns import Column, Columns
from tasks.publish.files.summary import SimulationSummary
from tasks.publish.report import Chart, Series, Table, write_report

_NAMES = {"policy": "Your settings", "recent_average": "Recent-average rule"}
_SCORES: Columns = (
    Column("fill_rate", kind="percent", decimals=1),
    Column("days_of_stock", decimals=1),
    Column("mean_stock_value", "Value of stock", optional=True),
    Column("lost_units", "Units lost", decimals=0),
    "holding_cost",
    "shortage_cost",
)


def write_simulation_report(
    summary: SimulationSummary, folder: Path, ours: pl.DataFrame, theirs: pl.DataFrame
) -> None:
    """Each trace's rows also hold their line's name, its costs, and all that it was charged."""
    points = pl.DataFrame(
        [
            {"policy": _NAMES[name], **row}
            for name, rows in summary["curves"].items()
            for row in rows
        ]
    )
    best = summary["recent_average_best"]
    compared = pl.DataFrame(
        [
            {"policy": _NAMES["policy"], **summary["policy"]},
            {"policy": _NAMES["recent_average"], **summary["recent_average"]},
            {"policy": f"The rule at its cheapest ({best['setting']})", **best},
        ]
    )
    charges = [name for name in COUNTED_CHARGES if (points[name] != 0).any()]
    scores: Columns = (*_SCORES, *charges, "cost")
    write_report(
        Path(__file__).with_name("simulation.html"),
        summary,
        folder,
        compared=Table(compared, ["policy", *scores]),
        points=Table(points, ["policy", "setting", *scores], in_full=True),
        curve=_curve(points),
        stock=_over_time("Stock", pl.col("stock"), ours, theirs),
        lost=_over_time("Sales lost", pl.col("demand") - pl.col("sold"), ours, theirs),
        lines=_by_line(ours, theirs),
        charges=charges,
    )


def _curve(points: pl.DataFrame) -> Chart:
    points = points.cast({"days_of_stock": pl.Float64})  # Without sales, all are null.
    points = points.drop_nulls("days_of_stock").sort("days_of_stock")
    series = []
    for name in _NAMES.values():
        rows = points.filter(policy=name).select(100 * pl.col("fill_rate"), "days_of_stock")
        fill_rates, days = (column.round(2).to_list() for column in rows)
        series.append(Series(name, fill_rates, "dots", positions=days))
    return Chart("Service against stock", (), series, "Fill rate, %", across="Days of stock")


def _over_time(title: str, value: pl.Expr, ours: pl.DataFrame, theirs: pl.DataFrame) -> Chart:
    mine, other = (
        trace.group_by("date").agg(total=value.sum().round(1)).sort("date")
        for trace in (ours, theirs)
    )
    series = [
        Series(_NAMES["policy"], mine["total"].to_list(), "line", "blue"),
        Series(_NAMES["recent_average"], other["total"].to_list(), "line", "amber"),
    ]
    return Chart(title, mine["date"].cast(pl.String).to_list(), series, "Units")


def _by_line(ours: pl.DataFrame, theirs: pl.DataFrame) -> Table:
    def totals(trace: pl.DataFrame) -> pl.DataFrame:
        lost = pl.col("demand") - pl.col("sold")
        cost = pl.col("stock") * pl.col("holding_cost") + lost * pl.col("shortage_cost")
        return trace.group_by(*LINE, "name").agg(
            pl.sum("demand"),
            cost=cost.sum() + pl.sum_horizontal(pl.first(*COUNTED_CHARGES)),
            fill_rate=pl.sum("sold") / pl.sum("demand"),
        )

    lines = totals(ours).join(totals(theirs), on=LINE, suffix="_rule")
    lines = lines.with_columns(saving=(pl.col("cost_rule") - pl.col("cost")).round(6))
    columns = (
        *("sku", Column("name", optional=True), "location", Column("demand", decimals=0)),
        Column("fill_rate", kind="percent", decimals=1),
        Column("fill_rate_rule", "The rule's fill rate", kind="percent", decimals=1),
        Column("cost", total=True),
        Column("cost_rule", "The rule's cost", total=True),
        Column("saving", total=True),
    )
    return Table(lines.sort(-pl.col("saving"), *LINE), columns, ["location"])
