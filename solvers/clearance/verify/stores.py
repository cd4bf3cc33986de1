"""The recheck of Model II: every leg, every balance and the transport cost."""

import polars as pl

from schemas.clearance.settings import ClearanceOptions
from schemas.clearance.tables import CLUSTER_KEY, COUNTRY_KEY
from schemas.table import Tables
from solvers.clearance.verify.inputs import Inputs, Violations, units_by, violation

_UNITS = pl.col("units")
_LEG = ("reference", "origin", "destination")
_STORE = ("location", *CLUSTER_KEY)


def priced_legs(inputs: Inputs, options: ClearanceOptions, shipments: pl.DataFrame) -> pl.DataFrame:
    """Add each leg's group, cluster, route, rate and country. They are null if unknown."""
    legs = shipments.join(inputs.references, on="reference", how="left")
    return legs.join(_routes(inputs, options), on=["origin", "destination"], how="left")


def check_stores(inputs: Inputs, legs: pl.DataFrame, frames: Tables) -> Violations:
    """Check Model II's legs: routes, stock balances, blocks, caps and targets."""
    yield from violation(
        legs.filter((_UNITS.le(0) | (_UNITS % 1 != 0) | pl.col("group").is_null()).fill_null(True)),
        "A leg is not a whole, positive number of a known reference",
        *_LEG,
    )
    yield from violation(legs.filter(pl.col("rate").is_null()), "No such route exists", *_LEG[1:])
    yield from _check_balances(inputs, legs)
    yield from _check_deliveries(inputs, legs, frames["store_caps"])
    yield from _check_countries(inputs, legs, frames)
    yield from _check_targets(inputs, legs, frames["store_targets"])


def transport_cost(inputs: Inputs, legs: pl.DataFrame) -> float:
    """Recompute the cost of the legs that `priced_legs` returned."""
    values = legs.group_by(CLUSTER_KEY).agg(rated=(_UNITS * pl.col("rate")).sum())
    values = values.join(inputs.prices.unique(CLUSTER_KEY), on=CLUSTER_KEY)
    return float(sum(values["rated"] * values["mean_price"]))


def _routes(inputs: Inputs, options: ClearanceOptions) -> pl.DataFrame:
    """List every allowed route, with its kind, its rate and the country of the store on it."""
    stores = inputs.places.filter(kind="store")
    centres = inputs.places.filter(kind="dc").select("location", "country")
    warehouses = stores.join(inputs.places.filter(kind="warehouse"), on="country")
    swapping = stores.drop_nulls("platform").filter(pl.lit(options.store_transfers))
    platforms = swapping["country", "platform"].unique()
    platforms = platforms.join(platforms, on="country").with_columns(country=None)
    kinds = {
        "dc_transfer": (centres.join(centres, how="cross"), "location", "location_right"),
        "dc_shipping": (stores, "dc", "location"),
        "warehouse": (warehouses, "location_right", "location"),
        "store_platform out": (swapping, "location", "platform"),
        "store_platform in": (swapping, "platform", "location"),
        "platform_transfer": (platforms, "platform", "platform_right"),
    }
    routes = pl.concat(
        rows.select(
            pl.col("country").cast(pl.String),
            origin=origin,
            destination=destination,
            route=pl.lit(kind),
            rate=pl.lit(getattr(options, f"{kind.split()[0]}_rate"), pl.Float64),
        )
        for kind, (rows, origin, destination) in kinds.items()
    )
    return routes.filter(pl.col("origin") != pl.col("destination")).unique()


def _check_balances(inputs: Inputs, legs: pl.DataFrame) -> Violations:
    line = ["location", "reference"]
    ends = pl.concat(
        [
            legs.select("reference", location="origin", units=-_UNITS),
            legs.select("reference", location="destination", units=_UNITS),
        ]
    )
    net = units_by(ends, *line)
    yield from violation(
        net.filter(_UNITS.gt(0)).join(inputs.places, on="location", how="anti"),
        "Stock is left on a platform",
        *line,
    )
    drawn = net.filter(_UNITS.lt(0))
    held = inputs.held.join(drawn.lazy(), on=line, how="semi").group_by(line)
    stock = held.agg(pl.col("stock").sum()).collect(engine="streaming")
    yield from violation(
        drawn.join(stock, on=line, how="left").filter(_UNITS + pl.col("stock").fill_null(0) < 0),
        "A location sends more than it has",
        *line,
    )


def _check_deliveries(inputs: Inputs, legs: pl.DataFrame, caps: pl.DataFrame) -> Violations:
    line = ["store", "reference"]
    stores = inputs.places.filter(kind="store")["location"].implode()
    arriving = legs.filter(pl.col("destination").is_in(stores))
    received = units_by(arriving.rename({"destination": "store"}), *line)
    shut = inputs.blocks.filter(pl.col("reference").is_null())
    blocked = [received.join(inputs.blocks, line, "semi"), received.join(shut, "store", "semi")]
    yield from violation(pl.concat(blocked), "A store receives what is blocked for it", *line)
    capped = received.join(caps.rename({"location": "store"}), on=line, how="left")
    yield from violation(
        capped.filter(_UNITS.gt(pl.col("cap").fill_null(0))),
        "A store receives more than its cap",
        *line,
    )


def _check_countries(inputs: Inputs, legs: pl.DataFrame, frames: Tables) -> Violations:
    sign = pl.col("route").replace_strict(
        {"store_platform out": 1, "store_platform in": -1}, default=0
    )
    swapped = units_by(legs.with_columns(_UNITS * sign), "country", "reference")
    yield from violation(
        swapped.filter(_UNITS.ne(0)),
        "A country's stores do not get back what they send to platforms",
        "country",
        "reference",
    )
    drawn = legs.filter(route="dc_shipping").group_by(COUNTRY_KEY).agg(drawn=_UNITS.sum())
    given = frames["country_shipments"]
    yield from violation(
        drawn.join(given, on=COUNTRY_KEY, how="left").filter(pl.col("drawn") > _UNITS.fill_null(0)),
        "A country draws more from the DCs than it was given",
        *COUNTRY_KEY,
    )
    targets = frames["store_targets"].join(inputs.places, on="location")
    targets = targets.group_by(COUNTRY_KEY).agg(pl.col("target").sum())
    yield from violation(
        targets.join(given, on=COUNTRY_KEY).filter(pl.col("target") > pl.col("stock") + _UNITS),
        "The stores' targets add up to more than their country has",
        *COUNTRY_KEY,
    )


def _check_targets(inputs: Inputs, legs: pl.DataFrame, targets: pl.DataFrame) -> Violations:
    stores = inputs.places.filter(kind="store")
    rows = stores.join(inputs.prices, on="country").select(_STORE).join(targets, _STORE, "left")
    found = {
        "stock": inputs.cluster_stock.select(*_STORE, units="stock"),
        "received": legs.select(*CLUSTER_KEY, "units", location="destination"),
        "sent": legs.select(*CLUSTER_KEY, "units", location="origin"),
    }
    for name, amounts in found.items():
        totals = units_by(amounts, *_STORE)
        yield from violation(
            rows.join(totals, _STORE, "left").filter(_UNITS.fill_null(0).ne_missing(pl.col(name))),
            f"store_targets misstates the column {name}",
            *_STORE,
        )
    need = (pl.col("target") - pl.col("stock")).clip(lower_bound=0)
    excess = (pl.col("stock") - pl.col("target")).clip(lower_bound=0)
    for broken, rule in (
        (pl.col("received") > need, "A store receives more than its need"),
        (pl.col("sent") > excess, "A store sends more than its excess"),
        (pl.col("unmet") != need - pl.col("received"), "store_targets misstates the column unmet"),
    ):
        yield from violation(rows.filter(broken), rule, *_STORE)
