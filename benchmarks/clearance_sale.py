"""Planning a simulated chain without a workspace, and holding the result against the truth."""

from typing import Literal

import polars as pl

from deployments.samples.clearance.chain import Chain
from deployments.samples.clearance.given_demand import with_all_columns
from schemas.clearance.settings import ClearanceOptions, ClearanceSettings
from schemas.clearance.tables import COUNTRY_KEY
from solvers.clearance.countries.plan import plan_countries
from solvers.clearance.demand_and_prices import current_demand_and_prices
from solvers.clearance.sale import periods_left
from solvers.clearance.season import read_season
from solvers.clearance.sizes import split_by_size
from solvers.clearance.stores.build import split_clusters
from solvers.clearance.stores.plan import join_clusters, plan_stores
from solvers.demand.clearance.estimate import Estimate, estimate_demand

Engine = Literal["auto", "balance", "greedy"]
POLICIES: dict[str, tuple[Engine, bool, bool]] = {
    "Replanned weekly": ("auto", True, False),
    "One-off": ("auto", False, False),
    "Balance": ("balance", False, False),
    "Greedy": ("greedy", False, False),
    "True demand, weekly": ("auto", True, True),
    "True demand, one-off": ("auto", False, True),
}
"""The engine, whether it replans, and whether it knows the demand."""


def tables_of(chain: Chain) -> dict[str, pl.DataFrame]:
    tables = with_all_columns(chain.extracts())
    history = tables["stock"]
    return tables | {"stock": history.filter(date=chain.today), "stock_history": history}


def settings_of(chain: Chain, engine: Engine = "auto") -> ClearanceSettings:
    """The wide gap keeps a hundred solves short, and is the same for every policy."""
    options = ClearanceOptions(
        start=chain.start, periods=chain.market.size.periods, engine=engine, max_gap=0.003
    )
    return ClearanceSettings(clearance=options)


def estimate(chain: Chain, tables: dict[str, pl.DataFrame]) -> Estimate:
    return estimate_demand(tables, tables["prices"], settings_of(chain), chain.today)


def errors(chain: Chain, demand: pl.DataFrame) -> tuple[pl.Series, pl.Series]:
    """Of each country's group: the elasticity's, as the slope of log demand on log price. Of each
    country's cluster: the relative error of first-period demand. Both over 10% to 50% off."""
    rows = demand.filter(season="clearance").join(chain.market.tables["prices"], on=COUNTRY_KEY)
    rows = rows.join(chain.true_demand(), on=[*COUNTRY_KEY, "season", "price"], suffix="_true")
    rows = rows.filter((pl.col("price") / pl.col("regular_price")).is_between(0.5, 0.9))
    miss, price = (pl.col("units") / pl.col("units_true")).log(), pl.col("price").log()
    rows = rows.with_columns(miss=miss, spread=price - price.mean().over(COUNTRY_KEY))
    slope = (pl.col("miss") * pl.col("spread")).sum() / (pl.col("spread") ** 2).sum()
    return (
        rows.group_by("country", "group").agg(error=slope)["error"],
        rows.group_by(COUNTRY_KEY).agg(error=(miss.exp() - 1).abs().mean())["error"],
    )


def run_sale(chain: Chain, engine: Engine, replans: bool, knows: bool) -> float:
    """The revenue from today to the end, with salvage and less the cost of transport."""
    markdowns, costs = _plan(chain, engine, knows)
    chain.trade((chain.start - chain.today).days)
    for period in range(chain.market.size.periods):
        if replans:
            markdowns, cost = _plan(chain, engine, knows)
            costs += cost
        chain.set_prices(markdowns.filter(period=1 if replans else period + 1))
        chain.trade(7)
    salvage = chain.market.tables["groups"]["salvage_price"].to_numpy()[chain.market.group]
    return chain.revenue + float(chain.stock.sum(axis=(0, 2)) @ salvage) - costs


def _plan(chain: Chain, engine: Engine, knows: bool) -> tuple[pl.DataFrame, float]:
    """Ship at once, and give the markdowns and the cost."""
    tables, settings = tables_of(chain), settings_of(chain, engine)
    if knows:
        tables["clearance_demand"] = chain.true_demand()
    season, options = read_season(tables), periods_left(settings.clearance, chain.today)
    tables |= current_demand_and_prices(tables, season, settings, chain.today).tables
    countries = plan_countries(season, tables, options)
    clusters = split_clusters(season, countries.country_shipments)
    stores = join_clusters(plan_stores(cluster, options) for cluster in clusters)
    chain.ship(split_by_size(stores.shipments, tables))
    return countries.markdowns, stores.totals["transport_cost"]
