"""Runs every recheck of a clearance plan before it is published."""

from collections.abc import Iterator, Mapping, Sequence

import polars as pl

from schemas.clearance.settings import ClearanceOptions
from schemas.clearance.tables import CLUSTER_KEY
from schemas.errors import VerificationError
from schemas.table import Tables
from solvers.clearance.frames import Sources
from solvers.clearance.verify.countries import check_countries
from solvers.clearance.verify.inputs import Inputs, as_categorical, compare, read_inputs
from solvers.clearance.verify.sizes import check_sizes
from solvers.clearance.verify.stores import check_stores, priced_legs, transport_cost

_HOLDINGS = ("stock", "open_orders")
_SMALL = (
    *("locations", "products", "prices", "price_ladder", "groups", "blocks"),
    *("shipment_caps", "clearance_demand", "prices_in_force"),
)
_LONG = {"shipments": "reference", "store_caps": "reference", "sku_shipments": "sku"}
_BATCH_LEGS = 400_000


def verify_plan(
    tables: Sources,
    options: ClearanceOptions,
    frames: Tables,
    objective: float,
    totals: Mapping[str, float],
    warnings: Sequence[str],
) -> None:
    """Raise a VerificationError that lists every rule broken.

    `tables` are the inputs, of which the sales are not read. `frames` holds country_shipments,
    markdowns, shipments, store_targets and store_caps, and sku_shipments once sizes are chosen.
    """
    small = {name: tables[name].lazy().collect() for name in _SMALL if name in tables}
    inputs = read_inputs(small, [tables[name].lazy() for name in _HOLDINGS])
    stated = {**totals, "profit": objective}
    violations, cost = list(check_countries(small, inputs, options, frames, stated, warnings)), 0.0
    for known, part in _batches(inputs, frames):
        legs = priced_legs(known, options, part["shipments"])
        violations += check_stores(known, legs, part)
        cost += transport_cost(known, legs)
        if "sku_shipments" in part:
            violations += check_sizes(known, part["shipments"], part["sku_shipments"])
    violations += compare("transport_cost", stated["transport_cost"], cost)
    violations += compare(
        "unmet_units", stated["unmet_units"], sum(frames["store_targets"]["unmet"])
    )
    if violations:
        raise VerificationError("\n".join(["The plan failed its recheck.", *violations]))


def _batches(inputs: Inputs, frames: Tables) -> Iterator[tuple[Inputs, Tables]]:
    """Yield the inputs and the plan a few clusters at a time, since no store rule links two.

    Rows that name no known product go with the first batch, so that none escapes the checks.
    """
    clusters = inputs.products.select(CLUSTER_KEY).unique().sort(CLUSTER_KEY)
    count = min(1 + frames["shipments"].height // _BATCH_LEGS, clusters.height)
    long = {name: as_categorical(frames[name]) for name in _LONG if name in frames}
    for at in range(count):
        batch = clusters[at * clusters.height // count : (at + 1) * clusters.height // count]
        known = inputs.of(batch)
        part = {
            name: as_categorical(frames[name]).join(batch, on=CLUSTER_KEY, how="semi")
            for name in ("country_shipments", "store_targets")
        }
        for name, rows in long.items():
            article = _LONG[name]
            chosen = pl.col(article).is_in(known.products[article].implode())
            if at == 0:
                chosen |= ~pl.col(article).is_in(inputs.products[article].implode())
            part[name] = rows.filter(chosen.fill_null(at == 0))
        yield known, part
