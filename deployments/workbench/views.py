"""What the workbench's routes answer with, as plain values."""

from contextlib import suppress
from dataclasses import asdict
from datetime import date, timedelta
from typing import Any

import polars as pl

from deployments.workbench.desk import Desk, NoPlanError, Shown
from schemas.errors import count
from solvers.calendar import Periods
from solvers.demand.observe import LINE
from solvers.purchase.assortment.kits import as_planned
from solvers.purchase.hindsight import against_sales
from solvers.purchase.outcome.judgement import money_at_stake
from solvers.purchase.outcome.tables import Outcome
from solvers.purchase.performance import WEEKS, weekly_performance
from tasks.plans.purchase import views
from tasks.plans.purchase.files import headline
from tasks.plans.purchase.report.page import chart_records
from tasks.plans.purchase.steps import PurchaseJob, summary_of
from tasks.publish.files.csv_file import read_csv
from tasks.publish.files.summary import read_summary
from tasks.publish.report.backfill import ACCURACY
from tasks.publish.wording import money, number
from tasks.review.decisions import edits_in_force
from tasks.safeguards.checks.own_orders import CHECK as OWN_ORDERS

Json = dict[str, Any]
_MOST_LISTED = 50
_UNUSUAL = 3
"""A quantity is unusual at this many times both its smallest order and its line's recent sales."""


def plan_view(desk: Desk, shown: Shown, *, for_page: bool) -> Json:
    """Give the draft if there is one, and else the published plan.

    The page gets the grid's rows in place of `orders`, and all else that it shows.
    """
    kept, is_draft = shown.kept, bool(shown.kept and shown.kept.question)
    view: Json = {
        "token": shown.token,
        "status": shown.status,
        "is_published": shown.is_published,
        "has_new_edits": shown.has_new_edits,
        "question": kept.question if kept else "",
        "hold": [asdict(each) for each in kept.doubts] if kept else [],
        "has_unlisted_orders": bool(kept and any(d.check == OWN_ORDERS for d in kept.doubts)),
        "notes": list(shown.notes),
        "decisions": [{"at": each.at, "text": str(each)} for each in shown.made],
        "report": f"/{'draft' if is_draft else 'out'}/{desk.plan}/{desk.day}/report.html",
    }
    if not (kept and shown.workings and (outcome := shown.outcome)):
        folder = kept.draft.folder if kept and is_draft else desk.published
        view |= {"summary": read_summary(folder), "headline": kept.draft.headline if kept else ""}
        if desk.plan == "purchase":
            text = dict.fromkeys((*LINE, "name", "supplier"), pl.String)
            orders = pl.read_csv(
                folder / "orders.csv", schema_overrides=text, infer_schema_length=None, glob=False
            )
            view["orders"] = orders.to_dicts()
        return view
    job = desk.job(kept.settings, desk.workspace.work)
    summary = summary_of(job, shown.workings.inputs, shown.workings.verified, outcome)
    view |= {"summary": summary, "headline": headline(outcome, summary)}
    if not for_page:
        return view | {
            "orders": outcome.orders.to_dicts(),
            "transfers": outcome.transfers.to_dicts(),
        }
    first, lines = shown.first or outcome, views.run_outs(job, outcome.lines).with_row_index("line")
    trucks = views.truck_loads(outcome.trucks).filter("carries_today")
    return view | {
        "grid": _grid(_with_forecast(job, lines), outcome, first, shown).to_dict(as_series=False),
        "attention": _attention(job, lines),
        "figures": [_figures(each) for each in (first, outcome)],
        "suppliers": outcome.supplier_orders.to_dicts(),
        "trucks": trucks.sort(-pl.col("full"))
        .select("location", "truck_group", "date", "full")
        .to_dicts(),
        "surplus": outcome.transfers.filter(outcome.transfer_lines["kind"] == "surplus").to_dicts(),
        "new_warnings": [
            *_dropped_moves(first, outcome),
            *(each for each in outcome.warnings if each not in first.warnings),
        ],
    }


def _dropped_moves(first: Outcome, outcome: Outcome) -> list[str]:
    """A fixed quantity is all that a line gets, so an edit stops a surplus on its way there."""
    before, now = (each.transfer_lines.filter(kind="surplus") for each in (first, outcome))
    dropped = before.join(now, ["destination", "sku"], "anti", maintain_order="left")
    return [
        f"The surplus of {count(row['units'], 'unit')} of {row['sku']} no longer moves from "
        f"{row['origin']} to {row['destination']}. A line whose quantity is fixed gets no surplus."
        for row in dropped.to_dicts()
    ]


def _with_forecast(job: PurchaseJob, lines: pl.DataFrame) -> pl.DataFrame:
    """Add each line's own demand in an open period, which is also what a planner types."""
    counts = lines["plan_demand"].list.len()
    length, most = job.settings.purchase.period_days, int(counts.to_numpy().max())
    opened = Periods.of(job.settings, job.date, length, most).open_share.cumsum()[counts - 1]
    own = (pl.col("plan_demand") - pl.col("plan_transferred")).list.sum()
    return lines.with_columns(forecast=(own / pl.Series(opened).replace(0, None)).round(2))


def _grid(lines: pl.DataFrame, outcome: Outcome, first: Outcome, shown: Shown) -> pl.DataFrame:
    """Give a row for each line, and one more for each further supplier that it is ordered from."""
    own = ("supplier", "units", "cost", "arrival_date", "reason", "order_multiple")
    ordered = outcome.order_lines.select(pl.col("line").cast(pl.UInt32), *own)
    rest = lines.select("line", *own).join(ordered, on="line", how="anti")
    rows = pl.concat([ordered, rest], how="vertical_relaxed").join(
        lines.select("line", *LINE, "name", "supplied_by", "stock", "days_of_stock", "forecast"),
        on="line",
    )
    edits = edits_in_force(shown.made, approved_only=False)
    marks = edits.group_by(LINE).agg(
        edited=pl.col("kind").unique().sort(),
        note=pl.col("note").drop_nulls().last(),
        corrected=pl.col("units").filter(kind="forecast").last(),
        fixed_parts=pl.col("supplier").filter(kind="quantity"),
    )
    is_split = pl.len().over("line") > 1
    before = first.lines.select(*LINE, proposed="units")
    by_supplier = first.order_lines.select(*LINE, "supplier", part="units")
    rows = rows.join(marks, LINE, "left").join(before, LINE, "left")
    is_free = is_split & ~pl.col("fixed_parts").list.contains(pl.col("supplier"))
    rest_edited = pl.col("edited").list.set_difference(["quantity"])
    rows = rows.with_columns(
        edited=pl.when(~is_free).then("edited").when(rest_edited.list.len() > 0).then(rest_edited)
    )
    rows = rows.join(by_supplier, [*LINE, "supplier"], "left").with_columns(
        pl.col("days_of_stock").round(1),
        forecast=pl.coalesce("corrected", "forecast"),
        proposed=pl.when(is_split).then("part").otherwise("proposed").fill_null(0),
        is_split=is_split,
    )
    order = (pl.col("supplied_by").is_not_null(), pl.col("supplier", *LINE))
    return rows.sort(*order, nulls_last=True).drop("corrected", "part", "fixed_parts")


def _attention(job: PurchaseJob, lines: pl.DataFrame) -> list[Json]:
    """List the lines that will run out or expire, or whose quantity is unusual, by their money."""
    options, cost = job.settings.purchase, pl.col("unit_cost").fill_null(1)
    periods = (pl.col("need_until") - job.date).dt.total_days() + 1 + pl.col("cover_days")
    recent = pl.col("sales").list.mean().fill_null(0) * periods / options.period_days
    smallest = pl.max_horizontal("order_multiple", "min_order_units")
    lines = lines.with_columns(recent=recent)
    is_unusual = (pl.col("units") > _UNUSUAL * pl.max_horizontal("recent", smallest)) & ~pl.col(
        "supplies_others"
    )
    kinds = {
        "Runs out": (pl.col("lost") >= 0.5, pl.col("lost") * pl.coalesce("price", cost)),
        "Expires": (pl.col("waste") >= 0.5, pl.col("waste") * cost),
        "Unusual": (
            is_unusual,
            pl.min_horizontal(money_at_stake(options), (pl.col("units") - recent) * cost),
        ),
    }
    names = (
        "line",
        *LINE,
        "name",
        "lost",
        "runs_out",
        "cause",
        "waste",
        "expires",
        "units",
        "recent",
    )
    found = pl.concat(
        lines.filter(chosen).select(*names, kind=pl.lit(kind), stake=stake.round(2))
        for kind, (chosen, stake) in kinds.items()
    )
    rows = found.sort("stake", descending=True, maintain_order=True).head(_MOST_LISTED).to_dicts()
    return [row | {"text": _trouble(row)} for row in rows]


def _trouble(row: Json) -> str:
    if row["kind"] == "Runs out":
        return f"Loses {count(round(row['lost']), 'unit')} from {row['runs_out']}: {row['cause']}"
    if row["kind"] == "Expires":
        return f"{count(round(row['waste']), 'unit')} unsold from {row['expires']}"
    return (
        f"{count(row['units'], 'unit')}, where its recent sales account for {number(row['recent'])}"
    )


def _figures(outcome: Outcome) -> Json:
    orders, trucks = (
        outcome.supplier_orders,
        views.truck_loads(outcome.trucks).filter("carries_today"),
    )
    short = orders.filter(pl.col("value") < pl.col("min_order_value") - 0.005 * pl.col("lines"))
    return outcome.totals | {
        "order_costs": orders["order_cost"].sum(),
        "under_minimum": short.height if orders["min_order_value"].count() else None,
        "truck_use": trucks.filter(pl.col("capacity") > 0)["full"].mean(),
        "overloaded": trucks.filter(pl.col("load") > pl.col("capacity") + 1e-6).height,
    }


def line_view(shown: Shown, location: str, sku: str) -> Json:
    """Give what the report charts of a line, and the arithmetic behind its quantity."""
    line = shown.outcome.lines.filter(location=location, sku=sku) if shown.outcome else None
    if line is None or line.is_empty():
        raise NoPlanError(f"{sku} is not planned at {location}.")
    row = line.row(0, named=True)
    sums = [
        (f"Demand up to {row['need_until']}", row["need_demand"]),
        ("Target stock on that day", row["need_target"]),
        ("Will expire unsold", row["need_expiring"]),
        ("Lost before an order can arrive", -row["need_lost"]),
        ("Stock that can be sold", -row["stock"]),
        ("On its way", -row["need_coming"]),
    ]
    need = max(sum(units for _, units in sums), 0)
    sums = [each for at, each in enumerate(sums) if at in (0, 1, 4) or abs(each[1]) > 0.05]
    sums += [("Needed", need), ("Packs, terms, limits and edits", row["units"] - need)]
    worth = f", for {money(row['cost'])}" if row["cost"] else ""
    sums.append((f"{'Transferred' if row['supplied_by'] else 'Ordered'}{worth}", row["units"]))
    return chart_records(line).row(0, named=True) | {"arithmetic": sums}


def performance_view(desk: Desk, shown: Shown) -> list[Json]:
    """Give the last weeks' figures, from the history that the run took from the store."""
    if not (shown.kept and shown.workings and shown.outcome):
        return []
    settings, inputs = (
        desk.job(shown.kept.settings, desk.workspace.work).settings,
        shown.workings.inputs,
    )
    recent = pl.col("date") >= desk.day - timedelta(364)
    dated = ("sales", "stock_history", "stockouts")
    tables = as_planned(
        {n: inputs.scan(n).filter(recent if n in dated else True).collect() for n in inputs.names}
    )
    weeks = weekly_performance(tables, shown.outcome.lines, settings, desk.day)
    errors = against_sales(_past_forecasts(desk), tables, settings)
    by_week = errors.group_by("week").agg(**ACCURACY)
    return weeks.join(by_week, "week", "left", maintain_order="left").to_dicts()


def _past_forecasts(desk: Desk) -> pl.DataFrame:
    """Give what each week's first plan expected of the rest of that week."""
    columns = dict.fromkeys(LINE, pl.String) | {"date": pl.Date, "demand": pl.Float64}
    parts = [pl.DataFrame(schema=columns).with_columns(week=date.min)]
    for back in range(1, WEEKS + 1):
        days = [desk.day - timedelta(7 * back - at) for at in range(7)]
        files = (desk.workspace.plan_folder(desk.plan, day) / "plan.csv" for day in days)
        if file := next((each for each in files if each.exists()), None):
            rows = read_csv(file, columns)
            with suppress(pl.exceptions.PolarsError):  # Plans of the first release lack it.
                rows = rows.with_columns(
                    rows["demand"] - read_csv(file, {"transferred": pl.Float64})["transferred"]
                )
            parts.append(rows.filter(pl.col("date") <= days[-1]).with_columns(week=days[0]))
    rows = pl.concat(parts).rename({"date": "period", "demand": "forecast"})
    return rows.with_columns(date="week")
