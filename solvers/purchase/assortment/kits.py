"""A kit is forecast as it sells, and then planned as its components."""

import numpy as np
import polars as pl

from schemas.table import Tables
from solvers.demand.auto.arrays import ratio
from solvers.demand.observe import LINE
from solvers.purchase.assortment.successors import with_successors
from solvers.purchase.inputs.list_columns import as_lists, as_matrix, dated_rows, with_dated
from solvers.purchase.links import depths


def components(kits: pl.DataFrame) -> pl.DataFrame:
    """Return each `kit` with every `sku` that goes into it at any depth, and how many `units`."""
    found = level = kits = kits.select("kit", "sku", "units")
    while not level.is_empty():
        level = level.join(kits, left_on="sku", right_on="kit", maintain_order="left_right").select(
            "kit", sku="sku_right", units=pl.col("units") * pl.col("units_right")
        )
        found = pl.concat([found, level])
    return found.group_by("kit", "sku", maintain_order=True).sum()


def as_planned(tables: Tables) -> Tables:
    """Return the tables under the SKUs that are planned: successors, and the components of kits."""
    tables = with_successors(tables)
    if (kits := tables["kits"]).is_empty():
        return tables
    counted = ("sales", "stock", "open_orders", "customer_orders", "demand")
    found = {name: _as_components(tables[name], kits) for name in counted}
    # A kit's promotion lifts its components, but neither its price nor its uplift is theirs.
    promoted = tables["promotions"].with_columns(units=1.0)
    found["promotions"] = _as_components(promoted, kits).drop("units")
    given = found["demand"].group_by("date", *LINE, maintain_order=True)
    found["demand"] = given.agg(pl.sum("units"), pl.first("file", "row"))
    found["products"] = tables["products"].filter(~pl.col("sku").is_in(kits["kit"].implode()))
    return {**tables, **found, "kits": kits.clear()}


def _as_components(rows: pl.DataFrame, kits: pl.DataFrame) -> pl.DataFrame:
    is_kit = pl.col("sku").is_in(kits["kit"].implode())
    parts = components(kits).filter(~is_kit).select(sku="kit", part="sku", per_kit="units")
    inside = rows.join(parts, on="sku", maintain_order="left_right").with_columns(
        pl.col("^(price|uplift)$") * None, sku="part", units=pl.col("units") * pl.col("per_kit")
    )
    return pl.concat([rows.filter(~is_kit), inside.select(rows.columns)])


def with_kits_exploded(
    lines: pl.DataFrame, kits: pl.DataFrame, open_orders: pl.DataFrame
) -> pl.DataFrame:
    """Return the lines without the kits, whose demand has gone to their components.

    Kits that are made up already, in stock or on order, sell first. `in_kits` marks the components.
    """
    if kits.is_empty():
        return lines.with_columns(in_kits=False)
    numbered = lines.select(LINE).with_row_index("line")
    parts = kits.select(sku="kit", part="sku", per_kit="units")
    pairs = numbered.join(parts, on="sku", maintain_order="left_right").join(
        numbered.rename({"sku": "part", "line": "to"}), ["location", "part"], maintain_order="left"
    )
    orders = open_orders.group_by(LINE).agg(pl.sum("units"))
    on_order = numbered.join(orders, LINE, "left", maintain_order="left")["units"].fill_null(0)
    made_up = lines["stock"] + on_order
    demand, variance, lift = (as_matrix(lines[name]) for name in ("demand", "variance", "lift"))
    sellable, booked = lines["sellable_units"].to_numpy().copy(), dated_rows(lines["booked"])
    depth = pl.col("sku").replace_strict(depths(kits.select("kit", "sku")))
    for _, level in pairs.sort(-depth, maintain_order=True).group_by(depth, maintain_order=True):
        kit, part, per_kit = (level[name].to_numpy() for name in ("line", "to", "per_kit"))
        owed = booked.filter(pl.col("day") < 0)
        owed_units = np.bincount(owed["line"], owed["units"], lines.height)
        left = (made_up.to_numpy() - owed_units)[kit, None].clip(0)
        net = np.diff((demand[kit].cumsum(axis=1) - left).clip(0), axis=1, prepend=0.0)
        np.add.at(demand, part, net * per_kit[:, None])
        np.add.at(variance, part, variance[kit] * (net > 0) * per_kit[:, None] ** 2)
        np.add.at(lift, part, lift[kit] * ratio(net, demand[kit]) * per_kit[:, None])
        np.add.at(sellable, part, sellable[kit] * per_kit)
        booked = pl.concat([booked, _components_booked(booked, made_up, level)])
    lines = with_dated(lines, "booked", booked).with_columns(
        demand=as_lists(demand),
        variance=as_lists(variance),
        lift=as_lists(lift),
        sellable_units=sellable,
        in_kits=pl.int_range(pl.len()).is_in(pairs["to"].cast(pl.Int64).implode()),
    )
    return lines.filter(~pl.col("sku").is_in(kits["kit"].implode()))


def _components_booked(
    booked: pl.DataFrame, made_up: pl.Series, pairs: pl.DataFrame
) -> pl.DataFrame:
    """Return what customers' orders for kits ask of components, once made-up kits have gone."""
    booked = booked.sort("line", "day")
    beyond = pl.col("units").cum_sum().over("line") - made_up.gather(booked["line"])
    net = booked.with_columns(units=beyond.clip(0, "units")).filter(pl.col("units") > 0)
    return net.join(pairs, on="line", maintain_order="left_right").select(
        line="to", day="day", units=pl.col("units") * pl.col("per_kit")
    )
