"""Turns a planogram into the tables that are published."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import fmean

import polars as pl
import polars.selectors as cs

from schemas.shelf.settings import ShelfOptions
from solvers.shelf.baselines import in_proportion
from solvers.shelf.planning.candidates import shelf_problem, with_defaults
from solvers.shelf.problem import Planogram, ShelfProblem
from solvers.shelf.profit import Earnings, earnings, planogram_earnings

PLANNED, TODAY = "This plan", "Today's shelf"
BY_SALES, BY_MARGIN = "In proportion to sales", "In proportion to margin"
_TOTALS = {TODAY: "current_profit", BY_SALES: "by_sales_profit", BY_MARGIN: "by_margin_profit"}


@dataclass(frozen=True)
class ShelfTables:
    """The tables that describe a planned shelf."""

    planogram: pl.DataFrame
    """The SKU in each column and shelf."""
    facings: pl.DataFrame
    """Each candidate's facings, demand and daily profit."""
    substitution: pl.DataFrame
    """The units a day that each listed product inherits from each delisted one."""
    comparison: pl.DataFrame
    """The totals of the plan, followed by those of today's shelf and of the rules of thumb."""

    @property
    def totals(self) -> dict[str, float]:
        """The headline figures for summary.json."""
        plan, *others = self.comparison.to_dicts()
        terms = ("own_margin", "inherited_margin", "bonus_margin", "holding_cost")
        totals = {name: plan[name] for name in ("listed", "facings", *terms)}
        totals["delisted"] = self.facings.height - plan["listed"]
        for other in others:
            totals[_TOTALS[other["shelf"]]] = other["profit"]
            if other["shelf"] == TODAY:
                totals["gain"] = other["gain"]
        return totals


def shelf_tables(
    candidates: pl.DataFrame, options: ShelfOptions, planogram: Planogram
) -> ShelfTables:
    """Compute the published tables from a planogram."""
    terms, problem = with_defaults(candidates, options), shelf_problem(candidates, options)
    planned = planogram_earnings(problem, planogram)
    shelves = {PLANNED: planned, **dict(_other_shelves(problem, terms))}
    comparison = pl.DataFrame([{"shelf": name, **_sums(each)} for name, each in shelves.items()])
    comparison = comparison.with_columns(gain=pl.col("profit").first() - pl.col("profit"))
    tables = facings_table(terms, planned), _substitution(problem, planned), comparison
    rounded = (table.with_columns(cs.float().round(6) + 0.0) for table in tables)
    return ShelfTables(cells_table(planogram), *rounded)


def cells_table(planogram: Planogram) -> pl.DataFrame:
    """Return the rows of planogram.csv, with columns and shelves numbered from 1."""
    cells = [
        (column, shelf, sku)
        for column, skus in enumerate(planogram, 1)
        for shelf, sku in enumerate(skus, 1)
    ]
    return pl.DataFrame(cells, ["column", "shelf", "sku"], orient="row")


def facings_table(terms: pl.DataFrame, planned: list[Earnings]) -> pl.DataFrame:
    """Return the rows of facings.csv. `terms` holds the candidates, in the order of `planned`."""
    figures = pl.DataFrame(
        {
            "sku": each.product.sku,
            "facings": each.facings,
            "demand": each.demand,
            "backroom_units": each.product.backroom_units(each.facings),
            "profit": each.profit,
            "own_demand": each.own_demand,
            "inherited_demand": each.inherited_demand,
            "bonus_demand": each.bonus_demand,
        }
        for each in planned
    )
    about = ("name", "segment", "brand", "size", "base_demand", "margin", "units_per_facing")
    return figures.hstack(terms.select(*about, "current_facings"))


def _other_shelves(
    problem: ShelfProblem, terms: pl.DataFrame
) -> Iterator[tuple[str, list[Earnings]]]:
    """Yield the name and earnings of today's shelf, if known, and of each rule of thumb."""
    today = dict(terms.select("sku", "current_facings").rows())
    if None not in today.values():
        # Where today's facings stand is not known, so each counts as on the average shelf.
        usual = fmean(problem.shelf_bonus)
        yield TODAY, earnings(problem, today, {sku: usual * n for sku, n in today.items()})
    sales = {p.sku: p.own_demand(today[p.sku] or 1) for p in problem.products}
    margins = {p.sku: p.margin * sales[p.sku] for p in problem.products}
    for name, weights in ((BY_SALES, sales), (BY_MARGIN, margins)):
        if shared := in_proportion(problem, weights):
            yield name, shared


def _sums(shelf: list[Earnings]) -> dict[str, float]:
    return {
        "listed": sum(each.facings > 0 for each in shelf),
        "facings": sum(each.facings for each in shelf),
        "own_margin": sum(each.product.margin * each.own_demand for each in shelf),
        "inherited_margin": sum(each.product.margin * each.inherited_demand for each in shelf),
        "bonus_margin": sum(each.product.margin * each.bonus_demand for each in shelf),
        "holding_cost": sum(each.holding_cost for each in shelf),
        "profit": sum(each.profit for each in shelf),
    }


def _substitution(problem: ShelfProblem, planned: list[Earnings]) -> pl.DataFrame:
    listed = {each.product.sku for each in planned if each.facings}
    flows = [
        (gone.sku, heir.sku, units)
        for gone in problem.products
        if gone.sku not in listed
        for heir in problem.segments[gone.segment]
        if heir.sku in listed and (units := problem.lift[gone.sku] * heir.base_demand) > 0
    ]
    schema = {"sku": pl.String, "to_sku": pl.String, "units": pl.Float64}
    return pl.DataFrame(flows, schema, orient="row")
