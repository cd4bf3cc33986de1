"""Replanning during a sale: the periods left, the prices in force and the changes to them."""

from datetime import date, timedelta

import polars as pl

from schemas.clearance.settings import ClearanceOptions
from schemas.clearance.tables import COUNTRY_KEY
from solvers.clearance.frames import Sources
from solvers.demand.clearance.observed.prices import usual_price
from solvers.demand.coverage import days_per_row
from solvers.findings import warn

_IN_FORCE = {**dict.fromkeys(COUNTRY_KEY, pl.String), "price": pl.Float64}
_PRICE_TOLERANCE = 0.01


def periods_left(options: ClearanceOptions, today: date) -> ClearanceOptions:
    """Return the options with `periods` reduced to those that have not yet ended."""
    return options.model_copy(update={"periods": options.periods - options.periods_past(today)})


def prices_in_force(
    tables: Sources, planned: pl.DataFrame, options: ClearanceOptions, today: date
) -> tuple[pl.DataFrame, list[str]]:
    """Return the current ladder price of each cluster that is already marked down, and warnings.

    It is the step nearest to the latest week's selling price. Without such sales, it is the last
    published plan's price, or that of the sale's earlier weeks if lower. `planned` lists the
    countries and clusters that need a price.
    """
    if options.start is None or today <= options.start:
        return pl.DataFrame(schema=_IN_FORCE), []
    yesterday = today - timedelta(1)
    period = options.period_start(yesterday)
    latest, earlier = _charged(tables, options.start, max(period, today - timedelta(7)))
    fallback = pl.concat([_planned(tables, options.start, yesterday), earlier])
    fallback = fallback.group_by(COUNTRY_KEY).agg(pl.min("price"))
    seen = pl.concat([latest, fallback.join(latest, on=COUNTRY_KEY, how="anti")])
    regular = tables["prices"].lazy().select(*COUNTRY_KEY, "regular_price").collect()
    ladder = tables["price_ladder"].lazy().select("country", "group", "price").collect()
    steps = regular.join(ladder, on=["country", "group"])
    steps = steps.filter(pl.col("price") < pl.col("regular_price"))
    distance = (pl.col("price") - pl.col("seen")).abs()
    nearest = (
        pl.concat([steps, regular.with_columns(price="regular_price")])
        .join(seen.rename({"price": "seen"}), on=COUNTRY_KEY)
        .sort(*COUNTRY_KEY, distance.round(6), "price")
        .unique(COUNTRY_KEY, keep="first", maintain_order=True)
    )
    warnings = warn(
        nearest.filter(distance > _PRICE_TOLERANCE * pl.col("seen")).select(
            *COUNTRY_KEY, pl.format("({} taken as {})", "seen", "price").alias("prices")
        ),
        "These clusters are selling at a price that is not on the ladder, so the nearest counts",
    )
    unknown = warn(
        planned.join(seen, on=COUNTRY_KEY, how="anti"),
        "Neither sales with a price nor a published plan show what these clusters cost now, so "
        "they count as not yet marked down, and a planned price may be a rise",
    )
    marked_down = nearest.filter(pl.col("price") < pl.col("regular_price"))
    return marked_down.select(*_IN_FORCE), [str(sentence) for sentence in (*warnings, *unknown)]


def _charged(tables: Sources, start: date, since: date) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return each cluster's usual price from `since` on, and its lowest weekly price in
    the sale.
    """
    sales = tables["sales"].lazy()
    dates = sales.select("date").unique().collect(engine="streaming")["date"]
    since -= timedelta(days_per_row(dates) - 1)
    stores = tables["locations"].lazy().filter(pl.col("kind").str.to_lowercase() == "store")
    rows = (
        sales.filter(pl.col("date") >= start)
        .join(stores.select("location", "country"), on="location")
        .join(tables["products"].lazy().select("sku", "group", "cluster"), on="sku")
        .with_columns(weeks_ago=((since - pl.col("date")).dt.total_days().clip(0) + 6) // 7)
    )
    weekly = usual_price(rows, [*COUNTRY_KEY, "weeks_ago"]).collect(engine="streaming")
    lowest = weekly.group_by(COUNTRY_KEY).agg(pl.min("price"))
    return weekly.filter(weeks_ago=0).select(*_IN_FORCE), lowest


def _planned(tables: Sources, start: date, day: date) -> pl.DataFrame:
    """Return the prices that the last published plan set for `day`, if it planned this sale."""
    if "published_price_paths" not in tables:
        return pl.DataFrame(schema=_IN_FORCE)
    rows = tables["published_price_paths"].lazy().filter(pl.col("first_day").is_between(start, day))
    rows = rows.sort("first_day").unique(COUNTRY_KEY, keep="last")
    return rows.select(*_IN_FORCE).collect()


def price_changes(
    markdowns: pl.DataFrame, regular: pl.DataFrame, in_force: pl.DataFrame
) -> pl.DataFrame:
    """List the prices that change in the first period planned, with old price, new price and
    discount. `regular` gives each cluster's regular_price.
    """
    return (
        markdowns.filter(pl.col("period") == pl.col("period").min())
        .join(regular.select(*COUNTRY_KEY, "regular_price"), on=COUNTRY_KEY)
        .join(in_force.rename({"price": "in_force"}), on=COUNTRY_KEY, how="left")
        .select(
            *COUNTRY_KEY,
            "period",
            old_price=pl.coalesce("in_force", "regular_price"),
            new_price="price",
            discount=(1 - pl.col("price") / pl.col("regular_price")).round(4),
        )
        .filter(pl.col("new_price") != pl.col("old_price"))
        .sort(COUNTRY_KEY)
    )
