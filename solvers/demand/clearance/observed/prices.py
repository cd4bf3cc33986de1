"""Finds each article's weekly price, and tells regular weeks from promotions and clearance."""

import polars as pl

from solvers.clearance.frames import exact_sum
from solvers.demand.clearance.observed.history import History
from solvers.demand.clearance.observed.rates import WEEK_KEY

_PAIR = WEEK_KEY[:2]
_LEAST_DISCOUNT = 0.02
"""A smaller discount is taken for rounding, whatever `min_discount` says."""
_MIXED = 0.95
"""A week whose units went for less than this share of its price was partly a markdown."""


def usual_price(rows: pl.LazyFrame, key: list[str]) -> pl.LazyFrame:
    """Return, for each `key`, the `price` at which most units sold and the mean price `paid`.

    `paid` is the root mean square: the one price that would have sold as much at an elasticity of
    -2. That matters when a price changed in mid-week.
    """
    price, units = pl.col("price"), pl.col("units")
    exact = pl.col("price", "units").cast(pl.Float64).round(4)
    by_price = rows.filter(price > 0, units > 0).with_columns(exact)
    by_price = by_price.group_by(*key, "price").agg(exact_sum(units))
    return by_price.group_by(key).agg(
        price.filter(units == units.max()).min(),
        paid=((units * price**2).sum() / units.sum()).sqrt().round(6),
    )


def unpriced_weeks(history: History, first_week: int) -> pl.DataFrame:
    """List the country_id and week, from `first_week` on, in which no unit sold had a price."""
    week = pl.col("day") // history.week_days
    sales = history.locate(history.sales.filter(week >= first_week))
    weeks = sales.group_by("country_id", week=week).agg(priced=(pl.col("price") > 0).any())
    return weeks.filter(~pl.col("priced")).drop("priced")


def price_weeks(
    history: History, weeks: pl.DataFrame, listed: pl.DataFrame, min_discount: float
) -> pl.DataFrame:
    """Add age, price_ratio, is_regular and sale_week (from 0; null outside the clearance).

    `listed` gives the regular_price of this season's articles. An older article's is the highest
    that it had, since its cluster's may have changed.
    """
    sales = history.locate(history.sales).lazy()
    sales = sales.with_columns(week=pl.col("day") // history.week_days)
    prices = usual_price(sales, WEEK_KEY).collect(engine="streaming")
    rows = weeks.join(prices, on=WEEK_KEY, how="full", coalesce=True)
    rows = rows.join(listed.select(*_PAIR, "regular_price"), on=_PAIR, how="left").sort(WEEK_KEY)
    rows = rows.with_columns(pair=pl.struct(_PAIR).rle_id())
    price, week = pl.col("price"), pl.col("week")
    rows = rows.with_columns(
        price.forward_fill().over("pair"),
        pl.col("regular_price").fill_null(price.max().over("pair")),
        age=week - week.min().over("pair"),
    ).with_columns(
        price_ratio=(pl.coalesce("paid", price) / pl.col("regular_price")).fill_null(1),
        is_cut=price <= pl.col("regular_price") * (1 - max(min_discount, _LEAST_DISCOUNT)) + 1e-6,
    )
    is_cut = pl.col("is_cut").fill_null(False)
    in_sale = week > pl.when(~is_cut).then(week).max().over("pair").fill_null(-1)
    rows = rows.with_columns(in_sale=in_sale).with_columns(
        sale_week=pl.when("in_sale").then(week - pl.when("in_sale").then(week).min().over("pair")),
        is_regular=~is_cut & (pl.col("paid") >= _MIXED * price).fill_null(True),
    )
    kept = (*weeks.columns, "age", "price_ratio", "is_regular", "sale_week")
    return rows.filter(pl.col("shown") > 0).select(kept)
