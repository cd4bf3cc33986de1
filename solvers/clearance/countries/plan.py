"""Runs Model I: from the input tables to the tables of shipments and markdowns by country."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from schemas.clearance.settings import ClearanceOptions
from schemas.clearance.tables import COUNTRY_KEY
from schemas.table import Tables
from solvers.clearance.countries.build import Grid, build_problem
from solvers.clearance.countries.problem import CountryPlan, CountryProblem
from solvers.clearance.countries.profit import meets_limits, profit_terms
from solvers.clearance.countries.solve import CountryResult, solve_countries
from solvers.clearance.season import Season
from solvers.solution import Quality


@dataclass(frozen=True)
class CountryTables:
    """The result of Model I, as tables."""

    country_shipments: pl.DataFrame
    """Columns: country, group, cluster, units, stock, cap, expected_sales, leftover, regular_price,
    dc.
    """
    markdowns: pl.DataFrame
    """Columns: country, group, cluster, period (from 1), price, expected_sales."""
    clearance_demand: pl.DataFrame
    """The demand used, in the input table's form."""
    engines: pl.DataFrame
    """The optimised plan beside the heuristics: engine, profit, profit_forgone, units,
    meets_limits.
    """
    quality: Quality
    totals: Mapping[str, float]
    """The profit's five terms."""
    warnings: tuple[str, ...]


def plan_countries(season: Season, tables: Tables, options: ClearanceOptions) -> CountryTables:
    """Build and solve Model I, and return its plan as tables."""
    problem, grid, warnings = build_problem(season, tables, options)
    result = solve_countries(problem, options)
    plan = result.plan
    return CountryTables(
        _shipments(problem, grid, plan),
        _markdowns(problem, grid, plan),
        _demand(problem, grid),
        _engines(problem, result),
        result.quality,
        {name: round(value, 6) for name, value in profit_terms(problem, plan).items()},
        (*warnings, *result.warnings),
    )


def _keys(grid: Grid, country: np.ndarray, cluster: np.ndarray) -> pl.DataFrame:
    """Return the names for these numbers. Numbers follow the names' order, so rows come sorted."""
    return grid.countries[country].hstack(grid.clusters[cluster]).select(COUNTRY_KEY)


def _shipments(problem: CountryProblem, grid: Grid, plan: CountryPlan) -> pl.DataFrame:
    at = np.nonzero(problem.regular_price)
    sold = plan.sales.sum(axis=2)
    return _keys(grid, *at).with_columns(
        units=plan.units[at],
        stock=problem.stock[at],
        cap=problem.cap[at],
        expected_sales=sold[at].round(6),
        leftover=np.abs(problem.stock + plan.units - sold)[at].round(6),
        regular_price=problem.regular_price[at],
        dc=grid.countries["dc"].gather(at[0]),
    )


def _markdowns(problem: CountryProblem, grid: Grid, plan: CountryPlan) -> pl.DataFrame:
    prices = np.take_along_axis(problem.ladder, plan.steps, axis=2)
    at = np.nonzero(prices)
    return _keys(grid, *at[:2]).with_columns(
        period=at[2] + 1, price=prices[at], expected_sales=plan.sales[..., 1:][at].round(6)
    )


def _demand(problem: CountryProblem, grid: Grid) -> pl.DataFrame:
    prices = np.dstack([problem.regular_price, problem.ladder])
    at = np.nonzero(prices)
    return _keys(grid, *at[:2]).with_columns(
        season=pl.Series(np.where(at[2], "clearance", "regular")),
        price=prices[at],
        units=np.dstack([problem.regular_demand, problem.demand])[at],
    )


def _engines(problem: CountryProblem, result: CountryResult) -> pl.DataFrame:
    best = result.alternatives["optimised"].gain
    return pl.DataFrame(
        {
            "engine": name,
            "profit": round(problem.total_salvage_value + plan.gain, 6),
            "profit_forgone": round(best - plan.gain, 6),
            "units": int(plan.units.sum()),
            "meets_limits": meets_limits(problem, plan),
        }
        for name, plan in result.alternatives.items()
    )
