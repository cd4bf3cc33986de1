"""The recheck of Model I: units for countries, markdowns and profit."""

from collections.abc import Mapping, Sequence

import polars as pl

from schemas.clearance.settings import ClearanceOptions
from schemas.clearance.tables import CLUSTER_KEY, COUNTRY_KEY
from schemas.table import Tables
from solvers.clearance.verify.inputs import Inputs, Violations, violation
from solvers.clearance.verify.prices import check_prices
from solvers.clearance.verify.profit import check_profit

_UNITS = pl.col("units")


def check_countries(
    tables: Tables,
    inputs: Inputs,
    options: ClearanceOptions,
    frames: Tables,
    stated: Mapping[str, float],
    warnings: Sequence[str],
) -> Violations:
    """Check Model I's plan: its rows, stock, caps, side limits, prices and profit.

    `stated` holds the published profit and its terms. A missed leftover limit passes only if one of
    the `warnings` names it.
    """
    shipments, markdowns = frames["country_shipments"], frames["markdowns"]
    cells = inputs.prices.select(COUNTRY_KEY)
    periods = cells.join(pl.DataFrame({"period": range(1, options.periods + 1)}), how="cross")
    for name, expected in (("country_shipments", cells), ("markdowns", periods)):
        if sorted(frames[name].select(expected.columns).rows()) != sorted(expected.rows()):
            yield f"{name} does not have exactly one row for each {', '.join(expected.columns)}."
            return
    yield from _check_stock(inputs, shipments)
    yield from _check_caps(tables, inputs, shipments)
    yield from _check_limits(inputs, options, shipments, warnings)
    yield from check_prices(tables, inputs, options, markdowns)
    yield from check_profit(tables, inputs, options, shipments, markdowns, stated)


def _check_stock(inputs: Inputs, shipments: pl.DataFrame) -> Violations:
    yield from violation(
        shipments.filter(((_UNITS < 0) | (_UNITS % 1 != 0)).fill_null(True)),
        "A country's units are negative or not whole",
        *COUNTRY_KEY,
    )
    held = inputs.cluster_stock.group_by(COUNTRY_KEY).agg(held=pl.col("stock").sum())
    yield from violation(
        shipments.join(held, on=COUNTRY_KEY, how="left").filter(
            pl.col("stock") != pl.col("held").fill_null(0)
        ),
        "A country's stock is not what its locations hold",
        *COUNTRY_KEY,
    )
    in_dcs = held.filter(pl.col("country").is_null())
    shipped = shipments.group_by(CLUSTER_KEY).agg(_UNITS.sum())
    yield from violation(
        shipped.join(in_dcs, on=CLUSTER_KEY, how="left").filter(
            _UNITS.gt(pl.col("held").fill_null(0))
        ),
        "Countries get more than the DCs hold",
        *CLUSTER_KEY,
    )


def _check_caps(tables: Tables, inputs: Inputs, shipments: pl.DataFrame) -> Violations:
    capped = shipments.join(tables["shipment_caps"], on=COUNTRY_KEY, how="left")
    yield from violation(
        capped.filter(_UNITS.gt(pl.min_horizontal("cap", "max_units"))),
        "A country gets more than its cap",
        *COUNTRY_KEY,
    )
    centres = inputs.places.filter(kind="dc").lazy()
    in_dcs = inputs.held.join(centres, on="location", how="semi").collect(engine="streaming")
    shut = inputs.blocks.filter(pl.col("reference").is_null())
    stores = inputs.places.filter(kind="store").select("country", store="location")
    stores = stores.join(shut, on="store", how="anti").with_columns(of=pl.len().over("country"))
    barred = inputs.blocks.unique().join(stores, on="store")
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
    yield from violation(
        shipments.join(receivable, on=COUNTRY_KEY, how="left").filter(
            _UNITS.gt(pl.col("receivable").fill_null(0))
        ),
        "A country gets more than the DC stock that its blocks let in",
        *COUNTRY_KEY,
    )


def _check_limits(
    inputs: Inputs, options: ClearanceOptions, shipments: pl.DataFrame, warnings: Sequence[str]
) -> Violations:
    totals = shipments.group_by("country").agg(_UNITS.sum())
    yield from violation(
        totals.filter(_UNITS.is_between(0, options.min_country_units, closed="none")),
        "A country gets less than min_country_units",
        "country",
    )
    in_dcs = inputs.cluster_stock.filter(kind="dc")
    for limit, stock, gone in (
        ("max_salvage_share", inputs.cluster_stock["stock"], shipments["expected_sales"]),
        ("max_dc_leftover_share", in_dcs["stock"], shipments["units"]),
    ):
        over = sum(stock) - sum(gone) - getattr(options, limit) * sum(stock)
        if over > 1e-3 + 2e-6 * sum(stock) and not any(limit in text for text in warnings):
            yield f"{limit} is missed by {over:,.1f} units, and no warning says so."
