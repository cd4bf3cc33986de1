"""The tables and figures that `page.html` lays out."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl
import polars.selectors as cs

from schemas.errors import count
from solvers.purchase.planning.outcome import Outcome
from tasks.publish.columns import Column, Columns
from tasks.publish.report import Report, Table, json_lines
from tasks.publish.summary import Summary
from tasks.purchase import views

_FILTERS = ("location", "supplier", "abc", "cause")
_TRUCKS = (
    "location",
    Column("truck_group", "Truck"),
    Column("date", "Arrives"),
    Column("load", decimals=0),
    Column("capacity", decimals=0),
    Column("full", kind="fill"),
)
_RISK = Column("risk", "Run-out chance", kind="percent")
_CHARTED = ("demand", "stock", "target", "received", "lost", "demand_low", "demand_high")


def report(outcome: Outcome, summary: Summary) -> Report:
    """The outcome's lines have been through `run_outs`."""
    risk = pl.max_horizontal("chance_before_arrival", "chance_of_running_out")
    lines = outcome.lines.with_row_index("line").with_columns(risk=risk)
    in_pallets = bool((lines["units_per_pallet"] > 1).any())
    trucks = views.truck_loads(outcome.trucks).filter("carries_today")
    return Report(
        Path(__file__).with_name("page.html"),
        **_line_tables(lines, in_pallets),
        trucks=Table(
            trucks.sort("full", descending=True, maintain_order=True), _TRUCKS, in_full=True
        ),
        in_pallets=in_pallets,
        accuracy=_accuracy(summary),
        pointers=list(_pointers(lines)),
        records=json_lines(_records(lines)),
    )


def _line_tables(lines: pl.DataFrame, in_pallets: bool) -> dict[str, Table]:
    location = ["location"] if lines["location"].n_unique() > 1 else []
    product: Columns = ("sku", Column("name", optional=True), *location)
    supplier = Column("supplier", optional=True)
    amounts = views.AMOUNTS if in_pallets else views.AMOUNTS[1:]
    unit = "pallets" if in_pallets else "units"

    def table(rows: pl.DataFrame, *columns: Column | str, in_full: bool = True) -> Table:
        return Table(rows, [*product, *columns], _FILTERS, key="line", in_full=in_full)

    return {
        "order": table(
            lines.filter(pl.col("pallets") > 0),
            *(supplier, *amounts, Column("arrival_date", "Arrives")),
            *(_RISK, views.REASON),
        ),
        "running_out": table(views.soonest_first(lines), *views.RUN_OUT),
        "held_back": table(
            lines.drop_nulls("limit").sort("days_of_stock", nulls_last=True, maintain_order=True),
            Column("needed_pallets", f"Needed {unit}", total=True),
            Column("pallets", f"Ordered {unit}", total=True),
            views.REASON,
        ),
        "lines": table(
            lines,
            "abc",
            Column("stock", decimals=0),
            Column("days_of_stock", decimals=1),
            Column("units", "Ordered units"),
            Column("runs_out", optional=True),
            _RISK,
            views.REASON,
            in_full=False,
        ),
    }


def _accuracy(summary: Summary) -> Table | None:
    if (backtest := summary["backtest"]) is None:
        return None
    methods = {"Automatic forecast": "auto", "Recent average": "recent_average"}
    rows = pl.DataFrame([{"method": label, **backtest[name]} for label, name in methods.items()])
    shares = (Column(name, kind="percent", decimals=1) for name in ("error", "bias"))
    return Table(rows, ["method", *shares])


def _pointers(lines: pl.DataFrame) -> Iterator[tuple[str, str, str]]:
    if (soonest := lines["runs_out"].min()) is not None:
        losing = count(lines["runs_out"].count(), "line")
        yield losing, f"will run out, starting on {soonest!s}.", "running-out"
    limits = lines["limit"].drop_nulls().value_counts()
    for limit, held in limits.sort("count", "limit", descending=[True, False]).head(5).rows():
        yield count(held, "line"), f"held back, because {limit}.", "held-back"


def _records(lines: pl.DataFrame) -> pl.DataFrame:
    """What `line.js` needs to chart each line."""
    ahead = {name: f"plan_{name}" for name in _CHARTED}
    chances = pl.col("chance_of_running_out", "chance_before_arrival").round(2)
    names = ("location", "sku", "name", "reason", "sales")
    records = lines.select(*names, chances, now="stock", **ahead)
    return records.with_columns(cs.list().list.eval(pl.element().round(2)))
