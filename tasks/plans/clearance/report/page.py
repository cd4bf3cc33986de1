"""The tables and charts that `page.html` lays out."""

from pathlib import Path

import polars as pl

from schemas.clearance.tables import COUNTRY_KEY
from tasks.plans.clearance import views
from tasks.plans.clearance.tables import ClearanceTables, EstimateTables
from tasks.publish.files.summary import Summary
from tasks.publish.report import Chart, Report, Series, Table

_MOST_CHARTED_COUNTRIES = 15
_MOST_CHARTED_GROUPS = 7
_MOST_UNMET_ROWS = 5000


def report(plan: ClearanceTables, summary: Summary) -> Report:
    """Return the report's template with its tables and charts."""
    terms, countries = views.profit_terms(summary), views.countries(plan)
    short = views.unmet_need(plan)
    return Report(
        Path(__file__).with_name("page.html"),
        terms=Table(terms, views.PROFIT, in_full=True),
        engines=Table(plan.engines, views.ENGINES, in_full=True),
        forgone=dict(plan.engines["engine", "profit_forgone"].rows()),
        markdowns=Table(*views.price_paths(plan, summary), filters=COUNTRY_KEY),
        discount_chart=_discounts(plan, summary),
        sales_chart=_sales(plan, summary),
        countries=Table(countries, views.COUNTRIES, filters=["dc"], in_full=True),
        flows_chart=_flows(countries),
        clusters=Table(plan.country_shipments, views.CLUSTERS, COUNTRY_KEY),
        origins=Table(plan.origins, views.ORIGINS, ["kind"], in_full=True),
        unmet=Table(short.head(_MOST_UNMET_ROWS), views.STORE_TARGETS, filters=["group"]),
        unmet_lines=short.height,
        delivered=plan.clusters["delivered_units"].sum(),
        ranking=Table(plan.ranking, views.RANKING, filters=["group", "cluster"]),
        price_changes=Table(plan.price_changes, views.PRICE_CHANGES, COUNTRY_KEY, in_full=True),
        when_prices_change=views.when_prices_change(plan, summary),
        demand=_demand(plan, plan.estimate) if plan.estimate else None,
    )


def _demand(plan: ClearanceTables, estimate: EstimateTables) -> dict[str, object]:
    fit, near = estimate.details.demand_fit, estimate.near_demand
    series = [
        Series("Sold", fit["sold"].to_list(), colour="pale"),
        Series("Fitted", fit["fitted"].to_list(), "line", "blue"),
    ]
    weeks = fit["week"].cast(pl.String).to_list()
    return {
        "elasticities": Table(
            estimate.details.elasticities, views.ELASTICITIES, ["country", "group", "source"]
        ),
        "fit": Chart("Fit on past weeks, while in stock", weeks, series, "Units"),
        "near": Table(near, views.NEAR_DEMAND, filters=COUNTRY_KEY),
        "given": plan.country_shipments.height - near.height,
    }


def _discounts(plan: ClearanceTables, summary: Summary) -> Chart:
    """Chart the mean discount of the groups with most stock.

    The weights are fixed, so that a path does not rise as clusters sell out.
    """
    held = plan.country_shipments.select(
        *COUNTRY_KEY, "regular_price", held=pl.col("stock") + pl.col("units")
    )
    prices = plan.markdowns.join(held, on=COUNTRY_KEY, maintain_order="left")
    off = 100 * (1 - pl.col("price") / pl.col("regular_price"))
    paths = (
        prices.filter(pl.col("held") > 0)
        .group_by("group", "period", maintain_order=True)
        .agg(pl.sum("held"), off=((off * pl.col("held")).sum() / pl.sum("held")).round(1))
        .group_by("group", maintain_order=True)
        .agg("off", pl.first("held"))
        .sort("held", descending=True, maintain_order=True)
    )
    shown = paths.head(_MOST_CHARTED_GROUPS)
    which = "" if shown.height == paths.height else f", in the {shown.height} largest groups"
    series = [Series(group, path, "steps") for group, path, _ in shown.rows()]
    return Chart(
        f"Mean discount on the stock{which}",
        _periods(plan, summary),
        series,
        "% off",
    )


def _sales(plan: ClearanceTables, summary: Summary) -> Chart:
    by_period = plan.markdowns.group_by("period").agg(pl.sum("expected_sales")).sort("period")
    series = Series("Expected sales", by_period["expected_sales"].round(1).to_list())
    return Chart(
        "Expected sales in each period",
        _periods(plan, summary),
        [series],
        "Units",
    )


def _periods(plan: ClearanceTables, summary: Summary) -> list[str]:
    return [str(name) for name in views.period_names(plan, summary).values()]


def _flows(countries: pl.DataFrame) -> Chart:
    shown = countries.head(_MOST_CHARTED_COUNTRIES)
    series = [
        Series(
            f"From {dc}",
            [units if own == dc else None for own, units in shown["dc", "units"].rows()],
        )
        for dc in shown["dc"].drop_nulls().unique().sort()
    ]
    which = (
        "each country"
        if shown.height == countries.height
        else f"the {shown.height} countries that get most"
    )
    return Chart(
        f"Units for {which}",
        shown["country"].to_list(),
        [Series("Already there", shown["stock"].to_list(), colour="pale"), *series],
        "Units",
        stacked=True,
        horizontal=True,
    )
