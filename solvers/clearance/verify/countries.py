"""The recheck of Model I: units for countries, markdowns and profit."""

from collections.abc import Mapping, Sequence

import polars as pl

from schemas.clearance.settings import ClearanceOptions
from schemas.clearance.tables import CLUSTER_KEY, COUNTRY_KEY
from schemas.table import Tables
from solvers.clearance.verify.facts import Breaches, Facts, breach
from solvers.clearance.verify.prices import check_prices
from solvers.clearance.verify.profit import check_profit

_UNITS = pl.col("units")


def check_countries(
    tables: Tables,
    facts: Facts,
    options: ClearanceOptions,
    frames: Tables,
    stated: Mapping[str, float],
    warnings: Sequence[str],
) -> Breaches:
    shipments, markdowns = frames["country_shipments"], frames["markdowns"]
    cells = facts.prices.select(COUNTRY_KEY)
    periods = cells.join(pl.DataFrame({"period": range(1, options.periods + 1)}), how="cross")
    for name, expected in (("country_shipments", cells), ("markdowns", periods)):
        if sorted(frames[name].select(expected.columns).rows()) != sorted(expected.rows()):
            yield f"{name} does not have exactly one row for each {', '.join(expected.columns)}."
            return
    yield from _check_stock(facts, shipments)
    yield from _check_caps(tables, facts, shipments)
    yield from _check_limits(facts, options, shipments, warnings)
    yield from check_prices(tables, facts, options, markdowns)
    yield from check_profit(tables, facts, options, shipments, markdowns, stated)


def _check_stock(facts: Facts, shipments: pl.DataFrame) -> Breaches:
    yield from breach(
        shipments.filter(((_UNITS < 0) | (_UNITS % 1 != 0)).fill_null(True)),
        "A country's units are negative or not whole",
        *COUNTRY_KEY,
    )
    held = facts.cluster_stock.group_by(COUNTRY_KEY).agg(held=pl.col("stock").sum())
    yield from breach(
        shipments.join(held, on=COUNTRY_KEY, how="left").filter(
            pl.col("stock") != pl.col("held").fill_null(0)
        ),
        "A country's stock is not what its locations hold",
        *COUNTRY_KEY,
    )
    in_dcs = held.filter(pl.col("country").is_null())
    shipped = shipments.group_by(CLUSTER_KEY).agg(_UNITS.sum())
    yield from breach(
        shipped.join(in_dcs, on=CLUSTER_KEY, how="left").filter(
            _UNITS.gt(pl.col("held").fill_null(0))
        ),
        "Countries get more than the DCs hold",
        *CLUSTER_KEY,
    )


def _check_caps(tables: Tables, facts: Facts, shipments: pl.DataFrame) -> Breaches:
    capped = shipments.join(tables["shipment_caps"], on=COUNTRY_KEY, how="left")
    yield from breach(
        capped.filter(_UNITS.gt(pl.min_horizontal("cap", "max_units"))),
        "A country gets more than its cap",
        *COUNTRY_KEY,
    )
    centres = facts.places.filter(kind="dc").lazy()
    in_dcs = facts.held.join(centres, on="location", how="semi").collect(engine="streaming")
    shut = facts.blocks.filter(pl.col("reference").is_null())
    stores = facts.places.filter(kind="store").select("country", store="location")
    stores = stores.join(shut, on="store", how="anti").with_columns(of=pl.len().over("country"))
    barred = facts.blocks.unique().join(stores, on="store")
    barred = barred.filter(pl.len().over("country", "reference") == pl.col("of"))
    receivable = (
        stores.select("country")
        .unique()
        .lazy()
        .join(in_dcs.lazy(), how="cross")
        .join(barred.lazy(), on=["country", "reference"], how="anti")
        .group_by(COUNTRY_KEY)
        .agg(receivable=pl.col("stock").sum())
        .collect(engine="streaming")
    )
    yield from breach(
        shipments.join(receivable, on=COUNTRY_KEY, how="left").filter(
            _UNITS.gt(pl.col("receivable").fill_null(0))
        ),
        "A country gets more than the DC stock that its blocks let in",
        *COUNTRY_KEY,
    )


def _check_limits(
    facts: Facts, options: ClearanceOptions, shipments: pl.DataFrame, warnings: Sequence[str]
) -> Breaches:
    totals = shipments.group_by("country").agg(_UNITS.sum())
    yield from breach(
        totals.filter(_UNITS.is_between(0, options.min_country_units, closed="none")),
        "A country gets less than min_country_units",
        "country",
    )
    in_dcs = facts.cluster_stock.filter(kind="dc")
    for limit, stock, gone in (
        ("max_salvage_share", facts.cluster_stock["stock"], shipments["expected_sales"]),
        ("max_dc_leftover_share", in_dcs["stock"], shipments["units"]),
    ):
        over = sum(stock) - sum(gone) - getattr(options, limit) * sum(stock)
        if over > 1e-3 + 2e-6 * sum(stock) and not any(limit in text for text in warnings):
            yield f"{limit} is missed by {over:,.1f} units, and no warning says so."
