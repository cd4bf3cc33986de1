"""Who can supply each line, and on what terms."""

from datetime import date, timedelta

import polars as pl

from schemas.purchase.settings import PurchaseOptions
from schemas.purchase.tables import RULE_SELECTORS
from schemas.table import Tables
from solvers.demand.observe import LINE
from solvers.purchase.supply.lead_times import LEAD_TIME_FIELDS, with_real_lead_times
from solvers.purchase.supply.rules import ruled_terms

OFFER = [*LINE, "supplier"]
LONGEST_CLOSURE_DAYS = 365
"""A supplier that is shut for longer is planned as if it reopened after this."""

_ITEM_TERMS = ("lead_time_days", "order_multiple", "min_order_units", "supplier_sku")
_SUPPLIER_TERMS = (
    *("lead_time_days", "lead_time_sd_days", "order_every_days", "next_order_date"),
    *("min_order_value", "order_cost", "free_freight_above"),
)
_FIELDS = (
    *("supplier", "supplier_sku", "order_multiple", "pallet_units", "min_order_units"),
    *("lead_time_days", "has_lead_time", "order_weekdays", "order_every_days", "next_order_date"),
    *(
        "closures",
        "min_order_value",
        "order_cost",
        "free_freight_above",
        "prices",
        "has_money_terms",
    ),
    *LEAD_TIME_FIELDS,
)


def line_prices(lines: pl.DataFrame, items: pl.DataFrame, day: date) -> pl.DataFrame:
    """Return the rows of `supplier_items` that apply to each line, the weakest first.

    A location's own row comes before a general one, and then a later start before an earlier.
    A row that has expired is kept only if its supplier has no other.
    """
    own = items.rename({"location": "only_at"}).join(lines.select(LINE), on="sku")
    own = own.filter(pl.col("only_at").is_null() | (pl.col("only_at") == pl.col("location")))
    ends = pl.col("valid_to").fill_null(date.max)
    own = own.filter((ends >= day) | (ends == ends.max().over(OFFER)))
    strength = (pl.col("only_at").is_not_null(), pl.col("valid_from").fill_null(date.min))
    return own.sort(*OFFER, *strength, ends, descending=[False] * 5 + [True], maintain_order=True)


def main_suppliers(lines: pl.DataFrame, prices: pl.DataFrame, day: date) -> pl.DataFrame:
    """Give a line that names no supplier the one with the lowest price today for a small order."""
    later = pl.col("valid_from").fill_null(day) > day
    expired = pl.col("valid_to").fill_null(day) < day
    ranked = prices.sort(
        later | expired, pl.col("from_units").fill_null(0), "unit_cost", "supplier"
    )
    cheapest = ranked.unique(LINE, keep="first").select(*LINE, cheapest="supplier")
    lines = lines.join(cheapest, on=LINE, how="left", maintain_order="left")
    return lines.with_columns(supplier=pl.coalesce("supplier", "cheapest")).drop("cheapest")


def with_offers(
    lines: pl.DataFrame, prices: pl.DataFrame, tables: Tables, options: PurchaseOptions, day: date
) -> pl.DataFrame:
    """Add `offers`, a list of each line's suppliers with their terms, its main supplier first.

    The line's own lead time, multiple, minimum and missing cost become those of its main supplier.
    A line that is `supplied_by` a location has one offer, with no supplier and no supplier's terms.
    """
    is_supplied = pl.col("supplied_by").is_not_null()
    listed_costs = lines.select(LINE).join(
        _plain_prices(prices), LINE, "left", maintain_order="left"
    )
    lines = lines.with_columns(
        unit_cost=pl.when(is_supplied)
        .then(pl.coalesce(listed_costs["unit_cost"], "unit_cost"))
        .otherwise("unit_cost"),
        usual_supplier="supplier",
        supplier=pl.when(~is_supplied).then("supplier"),
        min_order_units=pl.when(~is_supplied).then("min_order_units"),
        order_multiple=pl.when(is_supplied).then("transfer_multiple").otherwise("order_multiple"),
    )
    prices = prices.join(lines.filter(is_supplied), on=LINE, how="anti", maintain_order="left")
    own = ("lead_time_days", "order_multiple", "min_order_units", "units_per_pallet", "unit_cost")
    products = (
        lines.select(*RULE_SELECTORS, *own, "supplied_by", "transfer_days")
        .with_row_index("line")
        .rename({"supplier": "main"})
    )
    listed = prices.group_by(OFFER, maintain_order=True).agg(
        pl.col(_ITEM_TERMS).drop_nulls().last().name.prefix("item_"),
        first_day=pl.col("valid_from").fill_null(date.min).min(),
        last_day=pl.col("valid_to").fill_null(date.max).max(),
        listed=pl.struct(pl.col("from_units").fill_null(0), "valid_from", "valid_to", "unit_cost"),
    )
    names = pl.concat([lines.select(OFFER), listed.select(OFFER)]).unique(maintain_order=True)
    offers = names.join(products, on=LINE).join(listed, on=OFFER, how="left")
    offers = offers.with_columns(is_main=pl.col("supplier").eq_missing(pl.col("main")))
    # A supplier that only the product names, with no cost, is no rival to those with prices.
    unpriced = pl.col("listed").is_null() & pl.col("unit_cost").is_null()
    offers = offers.filter(~unpriced | (pl.len().over("line") == 1))
    offers = _with_supplier_terms(offers, tables["suppliers"])
    ruled = ruled_terms(offers, tables["rules"], OFFER)
    offers = offers.join(
        ruled.select(*OFFER, "order_weekdays", ruled_lead_time="lead_time_days"),
        on=OFFER,
        how="left",
        nulls_equal=True,
    )
    offers = _with_closures(offers, tables["supplier_closures"], day)
    offers = offers.sort("line", ~pl.col("is_main"), "supplier").with_columns(**_settled(options))
    offers = with_real_lead_times(offers, tables["receipts"], day)
    by_line = offers.group_by("line", maintain_order=True).agg(
        pl.first("supplier", "lead_time_days", "order_multiple", "min_order_units"),
        pl.first("lead_time_sd_days").fill_null(0),
        pl.col("has_lead_time").all(),
        units_per_pallet=pl.first("pallet_units"),
        listed_cost=_todays_price(day).first(),
        offers=pl.struct(_FIELDS),
    )
    lines = lines.with_columns(*by_line.drop("line"), on_pallets=pl.col("units_per_pallet") > 1)
    return lines.with_columns(
        unit_cost=pl.coalesce("listed_cost", "unit_cost"),
        supplier=pl.coalesce("supplier", "usual_supplier"),
    ).drop("listed_cost", "usual_supplier")


def _plain_prices(prices: pl.DataFrame) -> pl.DataFrame:
    """Return each line's lowest listed price for a small order, which values a supplied line."""
    return prices.group_by(LINE).agg(pl.col("unit_cost").sort_by("from_units", "unit_cost").first())


def offer_rows(lines: pl.DataFrame) -> pl.DataFrame:
    """Return one row for each offer, with the number of its `line`."""
    return lines.select("offers").with_row_index("line").explode("offers").unnest("offers")


def _with_supplier_terms(offers: pl.DataFrame, suppliers: pl.DataFrame) -> pl.DataFrame:
    """Term by term, a supplier's row for the location comes before its general one."""
    terms = pl.col(_SUPPLIER_TERMS)
    general = suppliers.filter(pl.col("location").is_null())
    offers = offers.join(general.select("supplier", terms.name.prefix("all_")), "supplier", "left")
    local = suppliers.select("supplier", "location", terms.name.prefix("here_"))
    return offers.join(local, ["supplier", "location"], "left").with_columns(
        pl.coalesce(f"here_{name}", f"all_{name}").alias(f"supplier_{name}")
        for name in _SUPPLIER_TERMS
    )


def _with_closures(offers: pl.DataFrame, closures: pl.DataFrame, day: date) -> pl.DataFrame:
    """Add `closures`, a text of the spans in which the offer takes no order, in days from today.

    It takes none before its first price or after its last, if another offer of the line does.
    """
    last = day + timedelta(LONGEST_CLOSURE_DAYS)

    def span(start: pl.Expr, end: pl.Expr) -> pl.Expr:
        days = [
            (each.clip(day - timedelta(1), last) - day).dt.total_days() for each in (start, end)
        ]
        return pl.format("{}:{}", *days)

    coming = closures.filter(pl.col("end_date") >= day, pl.col("start_date") <= last)
    shut = coming.group_by("supplier").agg(
        shut=span(pl.col("start_date"), pl.col("end_date")).sort().str.join(" ")
    )
    always = pl.col("is_main") & pl.col("unit_cost").is_not_null() | pl.col("listed").is_null()
    first = pl.when(~always).then("first_day").fill_null(date.min).clip(day, last)
    end = pl.when(~always).then("last_day").fill_null(date.max).clip(day - timedelta(1), last)
    replaced = (end < last) & (end < end.max().over("line"))
    return offers.join(shut, on="supplier", how="left").with_columns(
        closures=pl.concat_str(
            "shut",
            pl.when(first > first.min().over("line")).then(span(pl.lit(day), first - timedelta(1))),
            pl.when(replaced).then(span(end + timedelta(1), pl.lit(last))),
            separator=" ",
            ignore_nulls=True,
        )
    )


def _settled(options: PurchaseOptions) -> dict[str, pl.Expr]:
    """Return each term of an offer from the most specific place that gives it."""
    products_own = pl.when("is_main").then("lead_time_days")
    lead_time = pl.coalesce(
        "transfer_days",
        "item_lead_time_days",
        "ruled_lead_time",
        products_own,
        "supplier_lead_time_days",
        "lead_time_days",
    )
    multiple = pl.coalesce("item_order_multiple", "order_multiple", "units_per_pallet", 1.0)
    no_day = pl.lit(None, pl.Date)
    standing = pl.struct(from_units=0.0, valid_from=no_day, valid_to=no_day, unit_cost="unit_cost")
    standing, has_standing = (
        pl.concat_list(standing),
        pl.col("is_main") & pl.col("unit_cost").is_not_null(),
    )
    listed = pl.col("listed")
    prices = (
        pl.when(listed.is_null())
        .then(standing)
        .when(has_standing)
        .then(standing.list.concat(listed))
        .otherwise(listed)
    )
    varies = prices.list.eval(pl.element().struct["unit_cost"]).list.n_unique() > 1
    plain_list = listed.list.eval(
        (pl.element().struct["from_units"] == 0)
        & pl.element().struct["valid_from"].is_null()
        & pl.element().struct["valid_to"].is_null()
    ).list.all()
    amounts = {name: pl.col(f"supplier_{name}") for name in _SUPPLIER_TERMS[1:]}
    charged = pl.max_horizontal(amounts["min_order_value"], amounts["order_cost"]).fill_null(0) > 0
    weekdays = options.order_weekdays and " ".join(options.order_weekdays)
    return amounts | {
        "supplier_sku": pl.col("item_supplier_sku"),
        "order_multiple": multiple,
        "pallet_units": pl.coalesce("units_per_pallet", multiple),
        "min_order_units": pl.coalesce("item_min_order_units", "min_order_units"),
        "lead_time_days": lead_time.fill_null(options.lead_time_days).cast(pl.Int64),
        "has_lead_time": lead_time.is_not_null(),
        "order_weekdays": pl.coalesce("order_weekdays", pl.lit(weekdays, pl.String)),
        "prices": prices,
        "has_money_terms": charged | (varies & ~plain_list) | (pl.len().over("line") > 1),
    }


def _todays_price(day: date) -> pl.Expr:
    """Return an offer's price for its smallest order today, or else the first that it lists."""
    row = pl.element().struct
    valid = (row["valid_from"].fill_null(day) <= day) & (row["valid_to"].fill_null(day) >= day)
    today = pl.col("prices").list.filter(valid & (row["from_units"] == 0)).list.last()
    return pl.coalesce(today, pl.col("prices").list.first()).struct["unit_cost"]
