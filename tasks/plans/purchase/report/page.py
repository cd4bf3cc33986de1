"""The tables and figures that `page.html` lays out."""

from pathlib import Path

import polars as pl
import polars.selectors as cs

from solvers.purchase.outcome.tables import Outcome
from tasks.plans.purchase import views
from tasks.publish.files.columns import Column, Columns
from tasks.publish.files.summary import PurchaseSummary
from tasks.publish.report import Report, Table

_FILTERS = ("location", "supplier", "abc", "cause")
_RISK = Column("risk", "Run-out chance", kind="percent")
_CHARTED = (
    "demand",
    "stock",
    "target",
    "received",
    "lost",
    "demand_low",
    "demand_high",
    "expired",
    "transferred",
)


def report(outcome: Outcome, summary: PurchaseSummary) -> Report:
    """The outcome's lines have been through `run_outs`."""
    risk = pl.max_horizontal("chance_before_arrival", "chance_of_running_out")
    lines = outcome.lines.with_row_index("line").with_columns(risk=risk)
    trucks = views.truck_loads(outcome.trucks).filter("carries_today")
    trucks = trucks.sort("full", descending=True, maintain_order=True)
    delivery: Columns = (*views.DELIVERY, *views.amounts(lines))
    loads = (Column(name, decimals=views.load_decimals(trucks)) for name in ("load", "capacity"))
    ordered = outcome.order_lines.with_columns(lines.select("risk")[outcome.order_lines["line"]])
    suppliers = views.supplier_orders(outcome)
    transfers = outcome.transfer_lines
    moves = (*views.TRANSFER, views.units(transfers), views.ARRIVES, views.REASON)
    return Report(
        Path(__file__).with_name("page.html"),
        **_line_tables(lines, ordered),
        suppliers=Table(suppliers, views.SUPPLIER_ORDER, _FILTERS, in_full=True),
        transfers=Table(transfers, moves, ("origin", "destination"), key="line", in_full=True),
        lead_times=Table(outcome.lead_times, views.LEAD_TIMES, in_full=True),
        deliveries=Table(views.deliveries(outcome.orders), delivery, _FILTERS, in_full=True),
        trucks=Table(trucks, [*views.TRUCK, *loads, *views.TRUCK_FILL], _FILTERS, in_full=True),
        truck_space=_truck_space(trucks),
        in_pallets=views.in_pallets(lines),
        accuracy=_accuracy(summary),
        records=chart_records(lines),
    )


def _truck_space(trucks: pl.DataFrame) -> float | None:
    """Return the share in use, or the mean share where the trucks' measures differ."""
    if not (capacity := float(trucks["capacity"].sum())):
        return None
    if trucks["measure"].n_unique() == 1:
        return float(trucks["load"].sum()) / capacity
    return float(trucks.filter(pl.col("capacity") > 0).select(pl.mean("full")).item())


def _line_tables(lines: pl.DataFrame, ordered: pl.DataFrame) -> dict[str, Table]:
    location = ["location"] if lines["location"].n_unique() > 1 else []
    product: Columns = ("sku", Column("name", optional=True), *location)
    held_back, shortage = views.held_back(lines)

    def table(rows: pl.DataFrame, *columns: Column | str, in_full: bool = True) -> Table:
        return Table(rows, [*product, *columns], _FILTERS, key="line", in_full=in_full)

    return {
        "order": table(
            ordered,
            *(views.SUPPLIER, *views.amounts(lines), views.ARRIVES),
            *(_RISK, views.REASON),
        ),
        "running_out": table(views.soonest_first(lines), *views.RUN_OUT),
        "expiring": table(views.expiring(lines), *views.WASTE),
        "held_back": table(held_back, *shortage),
        "lines": table(
            lines,
            "abc",
            Column("stock", decimals=0),
            Column("days_of_stock", decimals=1),
            views.units(
                lines,
                label="Ordered or drawn" if lines["tier"].max() else "Ordered units",
                total=False,
            ),
            Column("runs_out", optional=True),
            _RISK,
            views.REASON,
            in_full=False,
        ),
    }


def _accuracy(summary: PurchaseSummary) -> Table | None:
    if (backtest := summary["backtest"]) is None:
        return None
    methods = {"Automatic forecast": backtest["auto"], "Recent average": backtest["recent_average"]}
    rows = pl.DataFrame([{"method": label, **found} for label, found in methods.items()])
    shares = (Column(name, kind="percent", decimals=1) for name in ("error", "bias"))
    return Table(rows, ["method", *shares])


def chart_records(lines: pl.DataFrame) -> pl.DataFrame:
    """What `line.js` needs to chart each line."""
    ahead = {name: f"plan_{name}" for name in _CHARTED}
    chances = pl.col("chance_of_running_out", "chance_before_arrival").round(2)
    names = ("location", "sku", "name", "reason", "sales")
    lift = pl.when(pl.col("plan_lift").list.eval(pl.element() != 0).list.any()).then("plan_lift")
    records = lines.select(*names, chances, now="stock", lift=lift, **ahead)
    return records.with_columns(cs.list().list.eval(_as_charted(pl.element())))


def _as_charted(units: pl.Expr) -> pl.Expr:
    """Further digits could not be seen, and would double the size of the report."""
    fine = pl.when(units < 1).then(units.round(2)).otherwise(units.round(1))
    return pl.when(units < 10).then(fine).otherwise(units.round())
