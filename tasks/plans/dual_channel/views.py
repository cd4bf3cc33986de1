"""The columns and tables that the dual-channel plan's files share."""

import polars as pl

from solvers.dual_channel.planning.items import IS_STORE
from tasks.publish.files.columns import Column
from tasks.publish.files.summary import Summary

_DEMAND = Column("annual_demand", "Yearly demand", decimals=0)
_FILL_RATE = Column("fill_rate", kind="percent", decimals=2)
_RESULTS = (
    "safety_factor",
    Column("annual_cost", "Yearly cost", total=True),
    Column("simulated_cost", total=True),
    _FILL_RATE,
)
RESERVE = (
    "sku",
    Column("order_up_to", decimals=1),
    Column("review_days", "Days apart", decimals=1),
    Column("multiple", "Cycles apart"),
    "next_review",
    _DEMAND,
    Column("demand_sd", "Yearly spread", decimals=1),
    *_RESULTS,
)
PICKING = (
    "sku",
    Column("reorder_point", decimals=1),
    Column("order_quantity", "Quantity", decimals=1),
    _DEMAND,
    Column("lead_time_demand", "Demand in lead time", decimals=1),
    Column("lead_time_demand_sd", "Spread in lead time", decimals=1),
    *_RESULTS,
)
_POSITION = (Column("units", total=True), Column("position", "Stock and on order", decimals=0))
SUPPLIER_ORDER = ("sku", *_POSITION, Column("order_up_to", decimals=1))
MOVES = (
    "sku",
    *_POSITION,
    Column("reorder_point", decimals=1),
    Column("store_stock", "In reserve", decimals=0),
)
COMPARISON = (
    "area",
    Column("policy", kind="sentence"),
    Column("annual_cost", "Yearly cost"),
    "simulated_cost",
    _FILL_RATE,
)
_ONLINE_POLICIES = {
    "distribution-free": ("worst_case_cost", "Reorder points for the worst case"),
    "normal": ("normal_cost", "Reorder points for normal demand"),
}


def supplier_order(policies: pl.DataFrame) -> pl.DataFrame:
    """Return the reserve items to order from the supplier today."""
    return policies.filter(IS_STORE, pl.col("units") > 0)


def moves(policies: pl.DataFrame) -> pl.DataFrame:
    """Return the items that the picking area needs today, even if the reserve has none to move."""
    return policies.filter(~IS_STORE, pl.col("needed") > 0)


def comparison(policies: pl.DataFrame, summary: Summary) -> pl.DataFrame:
    """List each area's planned policy and then its alternatives, with costs and fill rates."""
    selling = policies.filter(pl.col("annual_demand") > 0)
    store, online = selling.filter(IS_STORE), selling.filter(~IS_STORE)
    rows: list[tuple[object, ...]] = []
    if store.height:
        cost = summary["totals"]["store_cost"]
        simulated_cost, fill_rate = _simulated(store)
        simulated_cost += cost - float(store["annual_cost"].sum())
        apart = _simulated(store, "simulated_continuous_cost", "continuous_fill_rate")
        paying, free = store["continuous_cost_with_order"].sum(), store["continuous_cost"].sum()
        rows += [
            ("Reserve", "Joint periodic orders (planned)", cost, simulated_cost, fill_rate),
            ("Reserve", "Continuous review", paying, *apart),
            ("Reserve", "Continuous review, if the supplier's order cost were 0", free, None, None),
        ]
    if online.height:
        others = dict(_ONLINE_POLICIES)
        column, name = others.pop(summary["settings"]["dual-channel"]["shortage_model"])
        rows.append(
            ("Picking area", f"{name} (planned)", online[column].sum(), *_simulated(online))
        )
        rows += [("Picking area", name, online[c].sum(), None, None) for c, name in others.values()]
    figures = dict.fromkeys(("annual_cost", "simulated_cost", "fill_rate"), pl.Float64)
    return pl.DataFrame(rows, {"area": pl.String, "policy": pl.String, **figures}, orient="row")


def _simulated(
    rows: pl.DataFrame, cost: str = "simulated_cost", fill_rate: str = "fill_rate"
) -> tuple[float, float]:
    """Return the rows' total simulated cost, and their fill rate weighted by demand."""
    demand = pl.col("annual_demand")
    simulated_cost, served = rows.select(
        pl.sum(cost), pl.col(fill_rate).dot(demand) / demand.sum()
    ).row(0)
    return simulated_cost, served
