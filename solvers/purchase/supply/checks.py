"""Checks that the terms of suppliers and trucks are whole and agree with each other."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from schemas.errors import Findings, Problem, did_you_mean, name_some
from schemas.purchase.settings import PurchaseOptions
from schemas.table import Tables
from solvers.demand.observe import LINE
from solvers.purchase.supply.offers import offer_rows
from solvers.purchase.supply.trucks import LIMITS, TRUCK, truck_limits

_MOST_ROWS = 20


def check_terms(
    tables: Tables, lines: pl.DataFrame, options: PurchaseOptions, day: date
) -> Findings:
    """Return what stops the plan, and what it will take in a way that the user may not expect."""
    active = lines.filter(~pl.col("discontinued"))
    offers = offer_rows(active)
    offers = offers.hstack(active.select(*LINE, "unit_cost")[offers["line"]])
    trucks = truck_limits(lines, tables["trucks"], options)
    problems = [
        *_backwards(tables["supplier_closures"], "start_date", "end_date"),
        *_backwards(tables["supplier_items"], "valid_from", "valid_to"),
        *_disagreeing_items(tables["supplier_items"], day),
        *_fills_without_limits(tables["trucks"], trucks, lines),
        *_missing_figures(tables["products"], active, offers, trucks, options),
    ]
    warnings = [
        *_idle_terms(tables, lines),
        *_cycles_without_a_day(offers),
        *_stale_prices(offers, day),
        *_beyond_the_budget(offers, options),
        *_sold_at_a_loss(active, options),
    ]
    return Findings(problems, warnings)


def _backwards(rows: pl.DataFrame, start: str, end: str) -> Iterator[Problem]:
    for row in rows.filter(pl.col(end) < pl.col(start)).head(_MOST_ROWS).to_dicts():
        message = f"The {end} of {row[end]} is before the {start} of {row[start]}."
        yield Problem(message, "Correct one of them.", row["file"], row["row"], end)


def _disagreeing_items(items: pl.DataFrame, day: date) -> Iterator[Problem]:
    """Prices may differ by quantity and date, but the other terms of an offer may not."""
    current, offer = (
        items.filter(pl.col("valid_to").fill_null(day) >= day),
        ("sku", "supplier", "location"),
    )
    for term in "lead_time_days", "order_multiple", "min_order_units":
        given = current.drop_nulls(term).with_columns(first=pl.first(term).over(offer))
        for row in given.filter(pl.col(term) != pl.col("first")).head(_MOST_ROWS).to_dicts():
            yield Problem(
                f"{row['supplier']} sells {row['sku']} with a {term} of both {row['first']:g} and "
                f"{row[term]:g}.",
                "Give the same figure in all of its rows, or give it in only one.",
                row["file"],
                row["row"],
                term,
            )


def _fills_without_limits(
    stated: pl.DataFrame, trucks: pl.DataFrame, lines: pl.DataFrame
) -> Iterator[Problem]:
    carried = pl.col("truck_group").is_in(lines["truck_group"].unique().implode())
    bare = stated.filter(
        pl.col("min_fill") > 0, carried, pl.all_horizontal(pl.col(LIMITS).is_null())
    )
    for row in bare.join(trucks, on="truck_group", how="anti", maintain_order="left").to_dicts():
        message = f"The {row['truck_group']} truck has a min_fill, but no limit to be a share of."
        yield Problem(
            message, f"Give one of {name_some(LIMITS)}.", row["file"], row["row"], "min_fill"
        )


def _missing_figures(
    products: pl.DataFrame,
    lines: pl.DataFrame,
    offers: pl.DataFrame,
    trucks: pl.DataFrame,
    options: PurchaseOptions,
) -> Iterator[Problem]:
    """A term that cannot be worked out would otherwise limit nothing."""
    carried = lines.select(*TRUCK, "sku", "weight_kg", "volume_m3").join(trucks, on=TRUCK)
    by_cost = lines if options.target == "cost" else lines.clear()
    margins = by_cost.filter("shortage_is_margin")
    needs = [
        (
            "unit_cost",
            lines if options.budget is not None else lines.clear(),
            "There is a budget",
            "purchase.budget",
        ),
        (
            "unit_cost",
            offers.filter("has_money_terms"),
            "Their supplier has a min_order_value or an order_cost",
            "those terms",
        ),
        (
            "unit_cost",
            by_cost.filter("holding_is_rate"),
            "The holding_rate is a share of the cost",
            "purchase.holding_rate",
        ),
        ("unit_cost", margins, 'The shortage_cost is "margin"', "that setting"),
        ("price", margins, 'The shortage_cost is "margin"', "that setting"),
        (
            "weight_kg",
            carried.drop_nulls("max_weight_kg"),
            "Their truck has a max_weight_kg",
            "that limit",
        ),
        (
            "volume_m3",
            carried.drop_nulls("max_volume_m3"),
            "Their truck has a max_volume_m3",
            "that limit",
        ),
    ]
    for column, needing, because, term in needs:
        if not (skus := needing.filter(pl.col(column).is_null())["sku"].unique().sort()).is_empty():
            rows = products.filter(pl.col("sku").is_in(skus.implode()))
            file, row = rows.select("file", "row").row(0) if rows.height else ("products", None)
            yield Problem(
                f"{because}, but there is no {column} for {name_some(skus)}.",
                f"Give it in the products table, or remove {term}.",
                file,
                row,
                column,
            )


def _idle_terms(tables: Tables, lines: pl.DataFrame) -> Iterator[str]:
    """A misspelt name would leave its terms unused without a word."""
    suppliers = offer_rows(lines)["supplier"].drop_nulls().unique()
    known = {
        "supplier": suppliers,
        "location": lines["location"],
        "truck_group": lines["truck_group"],
        "sku": lines["sku"],
    }
    checked = {
        "suppliers": ("supplier", "location"),
        "supplier_closures": ("supplier",),
        "supplier_items": ("sku", "location"),
        "trucks": ("truck_group", "location"),
    }
    for table, columns in checked.items():
        for column in columns if tables[table].height else ():
            names = set(known[column].drop_nulls())
            if unknown := sorted(set(tables[table][column].drop_nulls()) - names):
                yield (
                    f"No planned line has the {column} {name_some(map(repr, unknown), 5)}, so "
                    f"those rows of the {table} table are not used. "
                    f"{did_you_mean(unknown[0], names)}"
                ).strip()


def _cycles_without_a_day(offers: pl.DataFrame) -> Iterator[str]:
    every, day = pl.col("order_every_days"), pl.col("next_order_date")
    if names := _suppliers(offers.filter(every > 1, day.is_null())):
        yield (
            f"There is an order_every_days but no next_order_date for {names}, so every plan takes "
            "its own date for an ordering day. Give any day of the cycle as next_order_date."
        )
    if names := _suppliers(offers.filter(every.is_null(), day.is_not_null())):
        yield f"The next_order_date of {names} is not used, since there is no order_every_days."


def _stale_prices(offers: pl.DataFrame, day: date) -> Iterator[str]:
    row = pl.element().struct
    valid = (row["valid_from"].fill_null(day) <= day) & (row["valid_to"].fill_null(day) >= day)
    stale = offers.filter(~pl.col("prices").list.eval(valid).list.any().any().over("line"))
    if not stale.is_empty():
        yield (
            "No price in supplier_items is valid today for "
            f"{name_some(stale['sku'].unique().sort())}, so the nearest in time is used. Add the "
            "current prices."
        )


def _beyond_the_budget(offers: pl.DataFrame, options: PurchaseOptions) -> Iterator[str]:
    if options.budget is not None and (
        names := _suppliers(offers.filter(pl.col("min_order_value") > options.budget))
    ):
        yield (
            f"The min_order_value of {names} is above the budget of {options.budget:,.2f}, so "
            "nothing can be ordered there. Raise the budget, or fix an order in overrides."
        )


def _sold_at_a_loss(lines: pl.DataFrame, options: PurchaseOptions) -> Iterator[str]:
    losing = lines.filter("shortage_is_margin", pl.col("price") <= pl.col("unit_cost"))
    if options.target == "cost" and not losing.is_empty():
        yield (
            f"The price of {name_some(losing['sku'].unique().sort())} is not above the unit_cost, "
            "so a lost sale costs nothing and none is ordered. A rule can give a shortage_cost."
        )


def _suppliers(offers: pl.DataFrame) -> str:
    return name_some(offers["supplier"].unique().sort(), 5)
