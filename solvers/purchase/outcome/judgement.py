"""What a buyer would question in a plan, whichever method solved it.

Everything here works on the table of lines, before the solver (`with_judgement`) or after it.
"""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
import polars as pl

from schemas.errors import count, name_some
from schemas.purchase.settings import PurchaseOptions
from solvers.demand.coverage import LOOKBACK_DAYS
from solvers.demand.history import DemandHistory
from solvers.demand.observe import LINE
from solvers.demand.track_record import YEAR_DAYS, track_record
from solvers.purchase.inputs.lines import name_lines

_FEW_PERIODS = 2
_UNLIKELY = 0.05
"""A silence this unlikely, on an empty shelf, is reported as a stock-out."""
_ALL_BUT_IMPOSSIBLE = 0.001
"""A long silence this unlikely, with stock in hand, means that the line has stopped selling."""
_NEARLY_SURE = 0.9
_NOISE = 1e-6

_NOT_WORTH_ORDERING = {
    "cover": "the forecast asks for no stock",
    "cost": "holding the smallest order costs more than the sales it saves",
    "service": "other lines reach the service level with less stock",
}
_NO_FORECAST = "it has not sold lately, so no demand is forecast"
_REMEDIES = {
    _NOT_WORTH_ORDERING["cost"]: "; check holding_cost and shortage_cost",
    _NOT_WORTH_ORDERING["service"]: '; service_scope = "line" has each line reach the level',
    _NO_FORECAST: "; a row in the demand table would have them ordered",
}


def with_judgement(
    lines: pl.DataFrame,
    history: DemandHistory,
    sales: pl.DataFrame,
    is_estimated: np.ndarray,
    open_share: float,
    options: PurchaseOptions,
    day: date,
) -> pl.DataFrame:
    """Add each line's track record, and the most stock that an order may leave it with.

    `lines` has the forecast in `demand`. `is_estimated` marks the lines whose forecast comes from
    sales and not from the user. `open_share` is the share of a year's periods that is open.
    The new column `sellable_units` is what the line would sell within `sell_within_days`.
    """
    sold = sales.lazy().filter(pl.col("units") > 0)
    first_sales = sold.group_by(LINE).agg(first_sale=pl.min("date")).collect(engine="streaming")
    lines = (
        lines.hstack(track_record(history))
        .join(first_sales, on=LINE, how="left", maintain_order="left")
        .with_columns(is_estimated=is_estimated)
    )
    # The first sale is known however old it is, while the history may be shorter than a year.
    age = (day - pl.col("first_sale")).dt.total_days()
    last_sale = pl.coalesce("days_since_sale", age)
    rate = _lasting_rate(age, open_share, options.period_days)
    days = pl.max_horizontal(options.sell_within_days, pl.col("cover_days") / open_share)
    sellable = rate * days / options.period_days if options.sell_within_days else pl.lit(np.inf)
    return lines.with_columns(
        sellable_units=sellable.round(6),
        has_sold=pl.col("first_sale").is_not_null(),
        sold_within_year=(last_sale <= YEAR_DAYS).fill_null(False),
    ).drop("first_sale")


def _lasting_rate(days_since_first_sale: pl.Expr, open_share: float, period_days: int) -> pl.Expr:
    """The units per calendar period that a line can be expected to go on selling.

    A line that is selling gets the higher of its forecast and its last year, so that neither a low
    season nor growth holds it back. After a long silence a forecast is only an echo of old sales.
    Days out of stock are no silence, unless a sale or two is all that the line ever had.
    """
    forecast = pl.col("demand").list.mean()
    last_year = pl.col("last_year_rate") * open_share
    silent = pl.col("silent_days") >= LOOKBACK_DAYS * open_share
    stopped = (pl.col("chance_of_silence") < _ALL_BUT_IMPOSSIBLE) & ~_shelf_is_empty(period_days)
    one_off = (pl.col("selling_periods") <= _FEW_PERIODS) & (
        pl.col("days_since_sale") > LOOKBACK_DAYS
    )
    units_sold = last_year * pl.col("periods_seen")
    since_launch = units_sold * period_days / days_since_first_sale
    return (
        pl.when(~pl.col("is_estimated"))
        .then(forecast)
        .when(silent & stopped & ~pl.col("seasonal").fill_null(False))
        .then(0.0)
        .when(one_off)
        .then(pl.min_horizontal(last_year, since_launch).fill_null(0))
        .when(silent)
        .then(last_year.fill_null(0))
        .otherwise(pl.max_horizontal(forecast, last_year))
    )


def _shelf_is_empty(period_days: int) -> pl.Expr:
    """A remnant of under half a day's former sales counts as no stock."""
    return pl.col("stock") <= pl.col("former_rate") / period_days / 2


def would_not_sell(step: str, sellable_units: float, options: PurchaseOptions) -> str:
    """Say why `step`, such as "one pallet", is not bought."""
    if sellable_units <= 0:
        return "it has stopped selling"
    return f"{step} would not sell within {count(options.sell_within_days, 'day')}"


def list_lines_left_to_run_out(
    lines: pl.DataFrame, can_order: np.ndarray, lost: np.ndarray, options: PurchaseOptions
) -> pl.DataFrame:
    """Give a `limit`, and so a row in held_back.csv, to each line that gets nothing and runs out.

    `can_order` marks the lines that are free to order today. `lost` is the units that each will
    lose, at mean demand, between the arrival of today's order and that of the next.
    """
    lost_units, multiple = pl.lit(pl.Series(lost)), pl.col("order_multiple")
    has_nothing = pl.col("stock") + pl.col("plan_received").list.sum() <= _NOISE
    runs_out = (
        (lost_units > _NOISE)
        | (pl.col("chance_of_running_out") >= _NEARLY_SURE)
        | (has_nothing & pl.col("sold_within_year") & pl.col("is_estimated"))
    )
    left = pl.lit(pl.Series(can_order)) & (pl.col("pallets") == 0) & pl.col("limit").is_null()
    smallest = (pl.col("min_order_units").fill_null(0) / multiple).ceil().clip(1)
    why = (
        pl.when((pl.col("sellable_units") > 0) & (smallest * multiple > pl.col("sellable_units")))
        .then(pl.lit(would_not_sell("the smallest order", 1, options)))
        .when(pl.col("plan_demand").list.sum() <= _NOISE)
        .then(pl.lit(_NO_FORECAST))
        .when(pl.col("sellable_units") <= 0)
        .then(pl.lit(would_not_sell("the smallest order", 0, options)))
        .otherwise(pl.lit(_NOT_WORTH_ORDERING[options.target]))
    )
    needed = pl.max_horizontal(smallest, (lost_units / multiple).ceil())
    needed = (needed * multiple / pl.col("units_per_pallet")).round(6)
    listed = pl.when(left & runs_out)
    return lines.with_columns(
        limit=listed.then(why).otherwise("limit"),
        reason=listed.then(pl.format("{}; {}", "reason", why)).otherwise("reason"),
        needed_pallets=listed.then(needed).otherwise("needed_pallets"),
    )


def money_at_stake(options: PurchaseOptions) -> pl.Expr:
    """The cost of a line's order, or of its demand over the lead time and cover if that is more.

    A line without a cost counts its units. One that has fallen silent counts what it used to sell.
    """
    former = pl.when(pl.col("chance_of_silence") < _UNLIKELY).then("former_rate")
    rate = pl.max_horizontal(pl.col("plan_demand").list.mean(), former)
    periods = (pl.col("lead_time_days") + pl.col("cover_days")) / options.period_days + 1
    return pl.max_horizontal("units", rate * periods) * pl.col("unit_cost").fill_null(1)


def order_warnings(lines: pl.DataFrame, options: PurchaseOptions, day: date) -> list[str]:
    """Warn of lines that get nothing and of doubtful forecasts, the costliest lines first."""
    lines = lines.filter(~pl.col("discontinued"))
    lines = lines.sort(money_at_stake(options), descending=True, maintain_order=True)
    estimated = lines.filter("is_estimated")
    return [
        *_not_ordered(lines),
        *_likely_stockouts(estimated, options, day),
        *_thin_forecasts(estimated),
    ]


def _not_ordered(lines: pl.DataFrame) -> Iterator[str]:
    left_out = lines.filter(
        pl.col("limit").is_not_null(), (pl.col("pallets") == 0) | pl.col("is_unordered")
    )
    for (limit,), group in left_out.group_by("limit", maintain_order=True):
        opening = "Running out" if limit in _REMEDIES else "Needed"
        names = name_lines(group, most=5)
        yield f"{opening} but not ordered, because {limit}: {names}{_REMEDIES.get(limit, '')}."


def _likely_stockouts(lines: pl.DataFrame, options: PurchaseOptions, day: date) -> Iterator[str]:
    """Such days still count as days without demand: the line may have been dropped on purpose."""
    suspects = lines.filter(
        _shelf_is_empty(options.period_days),
        pl.col("chance_of_silence") < _UNLIKELY,
        pl.col("sold_within_year"),
    )
    facts = suspects.select(*LINE, "former_rate", "days_since_sale").iter_rows()
    described = [
        f"{sku} at {location} ({count(rate, 'unit')} a {options.period} "
        f"until {day - timedelta(days)})"
        for location, sku, rate, days in facts
    ]
    if described:
        yield (
            "Sales stopped and there is no stock, which looks like a stock-out: "
            f"{name_some(described, 10)}. Those days count as days without demand, so too little "
            "may be ordered. List them in the stockouts table, or mark the product discontinued."
        )


def _thin_forecasts(lines: pl.DataFrame) -> Iterator[str]:
    """A rare seller is worth a warning only when it is ordered; a new line always is."""
    matters = (pl.col("pallets") > 0) | (pl.col("periods_seen") <= _FEW_PERIODS)
    for periods, number in ((1, "one {}"), (2, "two {}s")):
        thin = lines.filter(matters, pl.col("selling_periods") == periods)
        if not thin.is_empty():
            words = number.format(thin["sales_period"][0])
            yield (
                f"The forecast rests on only {words} of sales for {name_lines(thin, 10)}. "
                "Check the order, or give your own figure in the demand table."
            )


def lead_time_warnings(lines: pl.DataFrame, options: PurchaseOptions) -> Iterator[str]:
    """Warn of a blank lead time if no setting gives one, or if the supplier takes longer."""
    own, lines = pl.col("has_lead_time"), lines.filter(pl.col("supplied_by").is_null())
    others = pl.when(own & pl.col("supplier").is_not_null()).then("lead_time_days")
    lines = lines.with_columns(usual=others.median().over("supplier"))
    blank = lines.filter(~own, ~pl.col("discontinued"))
    is_set = "lead_time_days" in options.model_fields_set
    if is_set:
        blank = blank.filter(pl.col("usual") > options.lead_time_days)
    if blank.is_empty():
        return
    if not is_set and not lines["has_lead_time"].any():
        yield (
            "No lead time is given anywhere, so orders are taken to arrive on the day they are "
            "placed. Set purchase.lead_time_days (0 if they do), or give it in products or rules."
        )
        return
    described = [
        sku if usual is None else f"{sku} (its supplier's other SKUs take {count(usual, 'day')})"
        for sku, usual in blank.unique("sku", maintain_order=True).select("sku", "usual").rows()
    ]
    yield (
        f"No lead time is given for {name_some(described, 10)}, so it is taken as "
        f"{count(options.lead_time_days, 'day')}. Give lead_time_days in products or rules."
    )
