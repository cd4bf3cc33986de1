"""Checks across the purchase tables, and between them and the settings."""

from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl

from schemas.errors import Findings, Problem, count, did_you_mean, name_some
from schemas.purchase.settings import PurchaseOptions, PurchaseSettings
from schemas.purchase.tables import RULE_SELECTORS
from schemas.table import Tables
from schemas.weekdays import FULL_NAMES, WEEKDAYS
from solvers.demand.coverage import LOOKBACK_DAYS, days_per_row
from solvers.demand.months import are_monthly, month_after
from solvers.demand.observe import LINE
from solvers.demand.promotion_checks import check_promotions
from solvers.demand.spacing import check_spacing, no_whole_week
from solvers.purchase.assortment.checks import unmet_minimums
from solvers.purchase.inputs.usable_stock import stock_warnings
from solvers.purchase.network.checks import network_warnings
from solvers.purchase.outcome.judgement import lead_time_warnings
from solvers.purchase.supply.checks import check_terms
from solvers.purchase.supply.lead_times import receipt_warnings
from solvers.purchase.supply.offers import offer_rows
from solvers.purchase.supply.rules import rule_matches
from solvers.purchase.supply.trucks import TRUCK, truck_limits


def check_purchase(
    tables: Tables, lines: pl.DataFrame, settings: PurchaseSettings, day: date
) -> Findings:
    options = settings.purchase
    problems = [
        *_period_problems(tables["sales"], settings, day),
        *_unplanned_rows(tables, lines, day),
    ]
    if options.forecast != "given":
        problems += _no_recent_sales(tables, day)
    if lines.is_empty():
        message = "There is nothing to plan: no product is sold or stocked at an open location."
        problems.append(Problem(message, "Check that the files use the same codes.", "extracts"))
    warnings = [
        *_unknown_skus(tables, day),
        *lead_time_warnings(lines, options),
        *_truck_warnings(lines, tables["trucks"], options),
        *_idle_rows(tables, lines),
        *stock_warnings(tables, day),
        *unmet_minimums(tables),
        *network_warnings(tables, lines),
    ]
    if not tables["receipts"].is_empty():
        warnings += receipt_warnings(offer_rows(lines), tables["receipts"])
    findings = Findings(problems, warnings)
    ordered = lines.filter(~pl.col("sku").is_in(tables["kits"]["kit"].implode()))
    findings.add(check_terms(tables, ordered, options, day))
    findings.add(check_promotions(tables, lines, day))
    return findings


def week_start(sales: pl.DataFrame, settings: PurchaseSettings) -> int:
    """Monday is 0."""
    if settings.week_start:
        return WEEKDAYS.index(settings.week_start)
    days = sales["date"].unique()
    if days.len() > 1 and are_monthly(days, date.max):
        return 0
    return days[0].weekday() if days_per_row(days) == 7 or days.len() == 1 else 0


def _period_problems(
    sales: pl.DataFrame, settings: PurchaseSettings, day: date
) -> Iterator[Problem]:
    days = sales["date"].unique().sort()
    by_week = settings.purchase.period == "week"
    monthly = are_monthly(days, day)
    weekly = not monthly and (days_per_row(days) == 7 or (by_week and days.len() == 1))
    if spacing := [] if monthly else list(check_spacing(sales, settings, day)):
        yield from spacing
    elif weekly and not by_week and len(settings.closed_weekdays) < 6:
        message = "The sales rows are a week apart, and each would be read as one day's sales."
        yield Problem(message, 'Set purchase.period = "week".', "sales", column="date")
    if not by_week:
        return
    start = week_start(sales, settings)
    if weekly and start != (of_rows := days[0].weekday()):
        yield Problem(
            f"week_start is {WEEKDAYS[start]!r}, but the weekly sales rows are dated on "
            f"{FULL_NAMES[of_rows].title()}s.",
            "Date each row by the first day of its week, or change week_start.",
            "surtido.toml",
        )
    elif day.weekday() != start:
        yield Problem(
            f"Weeks start on {FULL_NAMES[start].title()}, and {day} is a {day:%A}.",
            f"Plan with --date {day - timedelta((day.weekday() - start) % 7)}, or set week_start.",
            "--date",
        )
    elif not (weekly or monthly) and settings.purchase.forecast != "given":
        yield from no_whole_week(days, settings, day)


def _no_recent_sales(tables: Tables, day: date) -> Iterator[Problem]:
    last = tables["sales"].select(pl.max("date")).item()
    if are_monthly(tables["sales"]["date"], day):
        last = month_after(last) - timedelta(1)
    if (day - last).days > LOOKBACK_DAYS:
        yield Problem(
            f"The last sales are of {last}, over {LOOKBACK_DAYS} days before the plan of {day}.",
            "Export the sales since, or plan an earlier day with --date.",
            "sales",
            column="date",
        )


def _unplanned_rows(tables: Tables, lines: pl.DataFrame, day: date) -> Iterator[Problem]:
    """What the planner fixed or forecast by hand must not vanish over a typing slip."""
    closed = tables["locations"].filter("closed")["location"].to_list()
    places = set(lines["location"])
    fixed = tables["overrides"].filter(pl.col("date") >= day)
    for row in fixed.join(lines, on=LINE, how="anti", maintain_order="left").iter_rows(named=True):
        column = "sku" if row["location"] in places else "location"
        message = f"{row[column]!r} is not among those planned."
        fix = did_you_mean(row[column], lines[column].unique()) or "Correct or remove the row."
        yield Problem(message, fix, row["file"], row["row"], column)
    asked = pl.concat(
        [tables[name].select("location", "file", "row") for name in ("demand", "customer_orders")],
        how="vertical_relaxed",
    )
    unstocked = asked.filter(~pl.col("location").is_in([*places, *closed]))
    for row in unstocked.unique("location", keep="first", maintain_order=True).to_dicts():
        message = f"The location {row['location']!r} has demand and no stock rows."
        fix = did_you_mean(row["location"], places) or "Export its stock, or mark it closed."
        yield Problem(message, fix, row["file"], row["row"], "location")


def _unknown_skus(tables: Tables, day: date) -> Iterator[str]:
    if tables["products"].is_empty():
        return
    recent = tables["sales"].select("date", "sku")
    recent = recent.filter(pl.col("date") >= day - timedelta(LOOKBACK_DAYS))
    mentions = {"sales": recent} | {n: tables[n] for n in ("stock", "demand", "customer_orders")}
    listed = {*tables["products"]["sku"], *tables["kits"]["kit"]}
    for name, rows in mentions.items():
        unknown = sorted(set(rows["sku"].unique()) - listed)
        if unknown:
            yield (
                f"The {name} table has {count(len(unknown), 'SKU')} missing from products, and so "
                f"not planned: {name_some(unknown, most=50)}."
            )


def _truck_warnings(
    lines: pl.DataFrame, trucks: pl.DataFrame, options: PurchaseOptions
) -> Iterator[str]:
    used = lines.drop_nulls("truck_group").select("truck_group", "location").unique()
    free = used.join(truck_limits(lines, trucks, options), on=TRUCK, how="anti").sort(pl.all())
    for (group,), places in free.group_by("truck_group", maintain_order=True):
        yield (
            f"The truck_group {group!r} has no truck in [purchase.trucks] or the trucks table at "
            f"{name_some(places['location'])}, so its orders have no limit."
        )
    for name, size in options.trucks.items():
        if isinstance(size, dict) and name not in lines["location"]:
            yield f"[purchase.trucks.{name}] names no location that is planned."
        for group in size if isinstance(size, dict) else [name]:
            if group not in used["truck_group"]:
                yield f"No product has the truck_group {group!r}, so that truck limits nothing."


def _idle_rows(tables: Tables, lines: pl.DataFrame) -> Iterator[str]:
    rules = tables["rules"]
    offers = offer_rows(lines)
    offers = lines.select(RULE_SELECTORS)[offers["line"]].with_columns(offers["supplier"])
    idle = rules.join(rule_matches(offers, rules), on=["file", "row"], how="anti").sort(
        "file", "row"
    )
    for (file,), rows in idle.group_by("file", maintain_order=True):
        yield f"These rows of {file} fit no planned line: {name_some(rows['row'])}."
    limited = tables["locations"].filter(
        pl.col("capacity_pallets").is_not_null(), ~pl.col("closed")
    )
    if unknown := sorted(set(limited["location"]) - set(lines["location"])):
        yield f"The locations table gives a capacity to {name_some(unknown)}, which is not planned."
