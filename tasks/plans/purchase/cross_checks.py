"""The purchase plan's checks across tables."""

from datetime import date

import polars as pl

from schemas.errors import Findings
from schemas.purchase.settings import PurchaseSettings
from schemas.table import Tables
from solvers.demand.observe import LINE
from solvers.purchase.assortment.checks import assortment_problems
from solvers.purchase.assortment.successors import with_successors
from solvers.purchase.inputs.checks import check_purchase
from solvers.purchase.inputs.lines import planned_lines
from solvers.purchase.network.checks import network_problems
from tasks.as_of.open_orders import describe_orders


def cross_check(tables: Tables, settings: PurchaseSettings, day: date) -> Findings:
    if broken_links := [*assortment_problems(tables, day), *network_problems(tables)]:
        return Findings(broken_links)
    tables = with_successors(tables)
    lines = planned_lines(tables, settings.purchase, day)
    findings = check_purchase(tables, lines, settings, day)
    orders = tables["open_orders"].join(lines, on=LINE, how="anti", maintain_order="left")
    elsewhere = ~pl.col("location").is_in(lines["location"].unique().implode())
    findings.warnings += [
        *describe_orders(orders.filter(~elsewhere), "names a SKU missing from products"),
        *describe_orders(orders.filter(elsewhere), "is for a location that is not planned"),
    ]
    if tables["products"].is_empty():
        known = pl.concat([tables[name]["sku"].unique() for name in ("sales", "stock", "demand")])
        unknown = tables["open_orders"].filter(~elsewhere, ~pl.col("sku").is_in(known.implode()))
        findings.warnings += describe_orders(unknown, "names a SKU that is not sold or stocked")
    return findings
