"""Turns the promotions table into known values: when each line is promoted, how, and how deeply."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from schemas.errors import name_some
from schemas.table import Tables
from solvers.demand.history import KnownValues
from solvers.demand.observe import LINE

MOST_KINDS = 8
"""Only this many of the commonest kinds get an effect of their own."""
PRICES_COMPARED = 5
"""The regular price is the median of this many of the last sales outside a promotion."""
LEAST_PRICE_SHARE = 0.2
"""A price below this share of the regular one is probably a slip."""


def known_promotions(
    tables: Tables, lines: pl.DataFrame, starts: list[date], day: date
) -> tuple[KnownValues | None, list[str]]:
    """Return the promotions known on `day`, and warnings.

    `starts` holds the first day of each period, and then the day after the last.
    The values are `promoted`, `discount` (the log of the regular price over the promotion's) and
    a flag for each kind. They are None if no promotion touches the lines.
    """
    listed = tables["promotions"].filter(
        pl.col("announced").is_null() | (pl.col("announced") <= day),
        pl.col("end_date") >= pl.max_horizontal("start_date", starts[0]),
        pl.col("start_date") < starts[-1],
    )
    promotions = _by_line(listed, lines)
    if promotions.is_empty():
        return None, []
    promotions = _with_prices(promotions, tables)
    warnings = _price_warnings(promotions.filter(pl.col("end_date") >= day))
    return _by_period(promotions, starts), warnings


def _by_line(promotions: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """Give one row for each promotion and line. A row without a location is for all of them."""
    columns = ("sku", "start_date", "end_date", "kind", "price", "uplift")
    found = promotions.select(*columns, only_at="location").join(
        lines.select(LINE).with_row_index("line"), on="sku", maintain_order="left_right"
    )
    found = found.filter(pl.col("only_at").is_null() | (pl.col("only_at") == pl.col("location")))
    return found.with_columns(pl.col("kind").str.strip_chars().str.to_lowercase())


def _with_prices(promotions: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """Add each promotion's `regular` price and its `discount`.

    One without a price takes that of its first sale, or else the usual discount of its kind.
    """
    listed = tables["products"].select("sku", listed="price")
    promotions = promotions.join(listed, on="sku", how="left", maintain_order="left")
    promotions = promotions.sort("start_date", maintain_order=True)
    spans = promotions.select(*LINE, "start_date", until=pl.col("end_date").cum_max().over("line"))
    sales = tables["sales"].lazy().filter(pl.col("price") > 0, pl.col("units") > 0)
    priced = (
        sales.select("date", *LINE, "price")
        .join(spans.lazy(), on=LINE, how="semi")
        .sort("date")
        .join_asof(
            spans.lazy(), left_on="date", right_on="start_date", by=LINE, check_sortedness=False
        )
        .select(
            "date", *LINE, "price", promoted=pl.col("until").ge(pl.col("date")).fill_null(False)
        )
        .collect()
    )
    median = pl.col("price").rolling_median(PRICES_COMPARED, min_samples=1).over(LINE)
    plain = priced.filter(~pl.col("promoted")).select(*LINE, start_date="date", before=median)
    charged = priced.filter("promoted").select(*LINE, "date", start_date="date", charged="price")
    promotions = promotions.join_asof(plain, on="start_date", by=LINE, check_sortedness=False)
    promotions = promotions.join_asof(
        charged, on="start_date", by=LINE, strategy="forward", check_sortedness=False
    )
    price = pl.coalesce("price", pl.when(pl.col("date") <= pl.col("end_date")).then("charged"))
    regular = pl.coalesce("before", pl.when(pl.col("listed") > 0).then("listed"))
    # With no regular price on record, the SKU's dearest promotion stands in for it.
    discount = (pl.coalesce(regular, price.max().over("sku")) / price).log()
    promotions = promotions.with_columns(
        regular=regular, discount=discount.clip(0, -np.log(LEAST_PRICE_SHARE))
    )
    usual = pl.col("discount").mean().over("kind")
    return promotions.with_columns(usual_discount=usual.fill_null(0))


def _by_period(promotions: pl.DataFrame, starts: list[date]) -> KnownValues:
    """Merge the promotions of each line and day, and average them over each period's days."""
    counts = promotions["kind"].drop_nulls().value_counts()
    kinds = counts.sort("count", "kind", descending=[True, False])["kind"].head(MOST_KINDS)
    flags = {f"kind {kind}": pl.col("kind").eq_missing(kind).cast(pl.Float64) for kind in kinds}
    first, last = (
        (pl.col(name).clip(starts[0], starts[-1] - timedelta(1)) - starts[0]).dt.total_days()
        for name in ("start_date", "end_date")
    )
    lengths = np.diff(np.array(starts, dtype="datetime64[D]")).astype(np.int64)
    period_of_day = pl.Series(np.repeat(np.arange(len(lengths)), lengths))
    days = (
        promotions.lazy()
        .select("line", "discount", "usual_discount", "uplift", day=pl.int_ranges(first, last + 1))
        .with_columns(**{name: promotions.select(flag).to_series() for name, flag in flags.items()})
        .explode("day")
        .group_by("line", "day")
        .max()
        .sort("line", "day")
        .with_columns(
            period=pl.lit(period_of_day).gather("day"),
            discount=pl.coalesce("discount", "usual_discount"),
        )
    )
    cells = (
        days.group_by("line", "period", maintain_order=True)
        .agg(pl.mean("discount", "uplift", *flags), days=pl.len(), stated=pl.count("uplift"))
        .collect()
    )
    period = cells["period"].to_numpy()
    values = {name: cells[name].to_numpy() for name in ("discount", *flags)}
    return KnownValues(
        line=cells["line"].to_numpy().astype(np.int64),
        period=period,
        share=cells["days"].to_numpy() / lengths[period],
        values={"promoted": np.ones(cells.height), **values},
        stated_lift=cells["uplift"].to_numpy(),
        stated_share=cells["stated"].to_numpy() / lengths[period],
    )


def _price_warnings(coming: pl.DataFrame) -> list[str]:
    share = pl.col("price") / pl.col("regular")
    odd = coming.filter((share < LEAST_PRICE_SHARE) | (share > 1.5))
    described = [
        f"{sku} from {start} ({price:g} against {regular:g})"
        for sku, start, price, regular in odd.unique(["sku", "start_date"], maintain_order=True)
        .select("sku", "start_date", "price", "regular")
        .rows()
    ]
    if not described:
        return []
    return [
        f"These promotions are priced far from the regular price: {name_some(described)}. "
        "Check that each gives the price of one unit, and not the discount."
    ]
