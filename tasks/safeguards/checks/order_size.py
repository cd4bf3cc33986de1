"""The order is of a size that recent orders and sales account for."""

from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl
from duckdb import DuckDBPyConnection
from polars import col

from schemas.errors import count
from schemas.settings import Settings
from solvers.calendar import Periods, public_holidays
from tasks.runtime.bundle import PlanInputs
from tasks.runtime.job import Job
from tasks.safeguards.doubt import Doubt, Evidence, figure, in_units
from tasks.safeguards.night import LINE, MOST_EVIDENCE
from tasks.store.baseline import accepted_dates
from tasks.store.published import publications, recorded_rows

CHECK = "order size"
_RECENT_PLANS = 28
_LEAST_PLANS = 5
_TIMES_THE_LARGEST = 3
_DAYS_OF_A_RISE = 60
"""When daily sales rise, lead time and cover may call for this many days of the rise at once."""
_FIX = "Check these lines' stock, sales and terms in the draft. If it is right, approve the run."


def order_size_doubts(
    store: DuckDBPyConnection,
    job: Job[Settings],
    inputs: PlanInputs,
    orders: pl.DataFrame,
    position: float | None,
) -> Iterator[Doubt]:
    """`position` is tonight's units in stock and on order."""
    query = "SELECT DISTINCT date FROM published WHERE plan = ? AND date < ? ORDER BY date DESC"
    found = store.execute(f"{query} LIMIT {_RECENT_PLANS}", [job.plan, job.date]).fetchall()
    days = sorted(day for (day,) in found)
    if len(days) < _LEAST_PLANS or _is_steered(store, job, inputs, days[-1]):
        return
    earlier = recorded_rows(store, job.plan, "orders", days[0], days[-1])
    if earlier is None or earlier.is_empty():
        return
    by_day = dict(earlier.group_by("plan_date").agg(pl.sum("units")).iter_rows())
    totals = pl.Series([by_day.get(day, 0) for day in days], dtype=pl.Float64)
    usual = earlier.group_by(LINE).agg(usual=pl.sum("units") / len(days), most=pl.max("units"))
    lines = usual.join(orders.group_by(LINE).agg(pl.sum("units")), on=LINE, how="left")
    lines = lines.with_columns(col("units").fill_null(0))
    if "promotions" in inputs.names:  # Past orders say nothing of what a promotion needs.
        coming = inputs.table("promotions").filter(col("end_date") >= job.date)
        coming = coming.filter(col("start_date") <= job.date + timedelta(_DAYS_OF_A_RISE))
        lines = lines.join(coming, on="sku", how="anti")
    # A line that was not ordered lately may simply be due, as on a monthly cycle.
    total, largest = float(lines["units"].sum()), max(totals)
    sales = inputs.scan("sales").filter(col("date") >= job.date - timedelta(28))
    daily = sales.group_by("date").agg(pl.sum("units")).collect(engine="streaming")
    skipped = max(1, (job.date - days[-1]).days / (job.settings.options.days_between_runs or 1))
    is_lumpy = lines.filter(col("units") > 1.5 * col("most")).is_empty()
    allowed = _TIMES_THE_LARGEST * largest * skipped + _DAYS_OF_A_RISE * _rise(daily, job.date)
    if "customer_orders" in inputs.names:
        allowed += float(inputs.table("customer_orders")["units"].sum())
    if total > max(allowed, 2 * _sold(daily, job.date, 7)) and not is_lumpy:
        said = f"{total / largest:.1f} times the largest of the last {len(days)}"
    elif _has_collapsed(store, job, totals, float(orders["units"].sum()), daily, position):
        said = f"where recent ones were all near {count(totals[-1], 'unit')}"
    else:
        return
    lines = lines.sort(-(col("units") - col("usual")).abs().round(6), *LINE)
    evidence = tuple(
        Evidence(location, sku, None, f"about {figure(round(mean))}", figure(units))
        for location, sku, mean, _, units in lines.head(MOST_EVIDENCE).iter_rows()
    )
    size = in_units(orders["units"])
    message = f"The order is {size}, {said}, and the sales do not account for that."
    yield Doubt(CHECK, message, _FIX, evidence=evidence, line_count=lines.height)


def _is_steered(
    store: DuckDBPyConnection, job: Job[Settings], inputs: PlanInputs, last_plan: date
) -> bool:
    """Say whether the planner has changed a setting, or fixed a quantity."""
    before = publications(store, job.plan, last_plan)[-1].summary["settings"]
    if _differ(before, job.settings.model_dump(mode="json")):
        return True
    fixed = "overrides" in inputs.names
    if fixed and not inputs.table("edits").is_empty():
        return True
    return fixed and not inputs.table("overrides").filter(col("date") >= last_plan).is_empty()


def _differ(before: object, now: object) -> bool:
    """A setting that only one of two releases has does not count."""
    if isinstance(before, dict) and isinstance(now, dict):
        return any(_differ(before[name], now[name]) for name in before.keys() & now.keys())
    return before != now


def _sold(daily: pl.DataFrame, before: date, days: int) -> float:
    within = col("date").is_between(before - timedelta(days), before, closed="left")
    return float(daily.filter(within)["units"].sum())


def _rise(daily: pl.DataFrame, day: date) -> float:
    """Give how much more was sold on a day of the last week than of the week before."""
    return max(0, _sold(daily, day, 7) - _sold(daily, day - timedelta(7), 7)) / 7


def _has_collapsed(
    store: DuckDBPyConnection,
    job: Job[Settings],
    totals: pl.Series,
    total: float,
    daily: pl.DataFrame,
    position: float | None,
) -> bool:
    """Say whether steady orders have stopped, with no fall in sales, surplus or holiday ahead."""
    recent = totals.tail(14).to_list()
    usual = sorted(recent)[len(recent) // 2]
    if total > 0.1 * usual or min(recent) < 0.5 * usual or max(recent) > 1.5 * usual:
        return False
    before = [each for each in accepted_dates(store, job.plan) if each.date < job.date]
    if not before or before[-1].position is None or position is None:
        return False
    gap = (job.date - before[-1].date).days
    is_selling = (
        _sold(daily, job.date, gap) >= 0.85 * _sold(daily, job.date - timedelta(7), gap) > 0
    )
    has_surplus = position > before[-1].position + recent[-1] - 0.6 * usual
    first, last = job.date - timedelta(7), job.date + timedelta(60)
    closures = [day for day in job.settings.closed_dates if first <= day <= last]
    is_open = Periods.of(job.settings, job.date, 1, 1).is_open.all()
    is_plain = is_open and not closures and not public_holidays(job.settings, first, last)
    return bool(is_selling and is_plain and not has_surplus and len(recent) >= 7)
