"""Completes each item's demand figures: those given are kept, and the rest come from sales."""

from datetime import date

import polars as pl

from schemas.dual_channel.settings import DualChannelSettings
from schemas.table import Tables
from solvers.dual_channel.planning.items import (
    IS_STORE,
    LACKS_DEMAND,
    LACKS_DEMAND_SD,
    by_channel,
    warn_of,
)
from solvers.dual_channel.planning.sales import demand_from_sales
from solvers.dual_channel.problem import YEAR_DAYS

_FEW_PERIODS = 8


def complete_items(
    tables: Tables, settings: DualChannelSettings, day: date
) -> tuple[pl.DataFrame, list[str]]:
    """Return the items with every figure that the solvers need, and warnings of what
    was assumed.
    """
    tables = by_channel(tables)
    items = tables["channel_items"].drop("file", "row").sort("sku", "channel")
    items = items.with_columns(from_sales=pl.lit(False))
    wanted = items.filter(LACKS_DEMAND | LACKS_DEMAND_SD)["sku"].unique(maintain_order=True)
    warnings: list[str] = []
    if len(wanted) and not tables["sales"].is_empty():
        seen, warnings = demand_from_sales(tables, wanted, settings, day)
        items, few = _fill_from_sales(items, seen)
        warnings += few
    warnings += _assumptions(items)
    return _with_lead_time_demand(items), warnings


def _fill_from_sales(items: pl.DataFrame, seen: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """Fill blank demand from sales. The reserve's includes the online demand, which it supplies."""
    given = items.filter(~IS_STORE).select(
        "sku", given_demand="annual_demand", given_variance=pl.col("demand_sd") ** 2
    )
    rows = items.join(seen, on="sku", how="left", maintain_order="left")
    rows = rows.join(given, on="sku", how="left", maintain_order="left")

    def by_area(figure: str, *extra: pl.Expr) -> pl.Expr:
        online = pl.coalesce(f"given_{figure}", f"online_{figure}")
        store = pl.col(f"store_{figure}")
        known = store.is_not_null() | online.is_not_null()
        both = pl.when(known).then(pl.sum_horizontal(store, online, *extra))
        return pl.when(IS_STORE).then(both).otherwise(online)

    together = pl.when(pl.col("given_variance").is_null()).then(2 * pl.col("covariance"))
    either = pl.max_horizontal("store_periods", "online_periods")
    periods = pl.when(IS_STORE).then(either).otherwise("online_periods")
    rows = rows.with_columns(
        pl.col("annual_demand").fill_null(by_area("demand")),
        pl.col("demand_sd").fill_null(by_area("variance", together).clip(0).sqrt()),
        from_sales=(LACKS_DEMAND | LACKS_DEMAND_SD) & (periods > 0),
    )
    few = pl.col("from_sales") & (periods < _FEW_PERIODS)
    sentence = f"The demand of {{}} rests on fewer than {_FEW_PERIODS} periods of sales."
    return rows.select(items.columns), warn_of(rows, few, sentence)


def _assumptions(items: pl.DataFrame) -> list[str]:
    sells = pl.col("annual_demand").fill_null(0) > 0
    no_lead_time = pl.col("lead_time_days").is_null()
    no_lead_time &= IS_STORE | pl.col("lead_time_demand").is_null()
    online_only = pl.col("lead_time_sd_days", "lead_time_demand", "lead_time_demand_sd")
    sentences = {
        "There is no demand for {}, so none is ordered.": ~sells,
        "The spread of demand is not known for {}, so it is taken as none; give a demand_sd, or "
        "more sales.": sells & LACKS_DEMAND_SD,
        "There is no lead_time_days for {}, so orders are taken to arrive at once.": sells
        & no_lead_time,
        "The reserve's lead time is fixed, so lead_time_sd_days, lead_time_demand and "
        "lead_time_demand_sd are not used for {}.": IS_STORE & pl.any_horizontal(online_only > 0),
    }
    return [text for sentence, rows in sentences.items() for text in warn_of(items, rows, sentence)]


def _with_lead_time_demand(items: pl.DataFrame) -> pl.DataFrame:
    """Add the lead time in years, and the mean and deviation of demand in it (equations 1 to 4)."""
    demand, lead_time = pl.col("annual_demand"), pl.col("lead_time")

    def if_online(name: str) -> pl.Expr:
        return pl.when(~IS_STORE).then(pl.col(name))

    implied = pl.when(demand > 0).then(if_online("lead_time_demand") / demand)
    lateness = if_online("lead_time_sd_days").fill_null(0) / YEAR_DAYS
    spread = (lead_time * pl.col("demand_sd") ** 2 + (demand * lateness) ** 2).sqrt()
    return items.with_columns(
        pl.col("annual_demand", "demand_sd").fill_null(0),
        lead_time=pl.coalesce(pl.col("lead_time_days") / YEAR_DAYS, implied, 0),
    ).with_columns(
        if_online("lead_time_demand").fill_null(demand * lead_time),
        if_online("lead_time_demand_sd").fill_null(spread),
    )
