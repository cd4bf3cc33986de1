"""Rechecks the profit and every rule from the planogram, sharing no arithmetic with the solver."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from math import isclose
from typing import Any

from schemas.errors import VerificationError, name_some
from solvers.shelf.problem import Product, ShelfProblem
from solvers.solution import Quality

Cell = tuple[int, int, str]
"""A row of planogram.csv: column, shelf and SKU."""

_TOLERANCE = 1e-5


def verify(
    problem: ShelfProblem,
    cells: Sequence[Cell],
    facings: Sequence[Mapping[str, Any]],
    quality: Quality,
) -> None:
    """Raise `VerificationError` if the cells break a rule or do not give the stated figures.

    `cells` are the rows of planogram.csv, and `facings` those of facings.csv.
    """
    faults = list(_grid_faults(problem, cells)) or [
        *_class_faults(problem, cells),
        *_product_faults(problem, cells, facings, quality),
    ]
    if faults:
        raise VerificationError(f"The shelf plan failed its check: {name_some(faults, most=5)}.")


def _grid_faults(problem: ShelfProblem, cells: Sequence[Cell]) -> Iterator[str]:
    shelves = range(1, len(problem.shelf_bonus) + 1)
    grid = [(column, shelf) for column in range(1, problem.columns + 1) for shelf in shelves]
    if sorted(cell[:2] for cell in cells) != grid:
        yield "not every cell holds exactly one product"
    for sku in sorted({cell[2] for cell in cells} - {p.sku for p in problem.products}):
        yield f"{sku} is not a candidate"


def _class_faults(problem: ShelfProblem, cells: Sequence[Cell]) -> Iterator[str]:
    branch_of = {product.sku: product.branch for product in problem.products}
    columns = defaultdict(set)
    for column, _, sku in sorted(cells):
        columns[column].add(branch_of[sku])
    yield from (f"column {at} mixes classes" for at, held in columns.items() if len(held) > 1)
    branches = [min(held) for held in columns.values()]
    for depth in range(1, len(branches[0]) + 1):
        runs = [start for start, _ in groupby(branch[:depth] for branch in branches)]
        if len(runs) > len(set(runs)):
            yield f"level {depth} of the tree is not kept together"


def _product_faults(
    problem: ShelfProblem,
    cells: Sequence[Cell],
    facings: Sequence[Mapping[str, Any]],
    quality: Quality,
) -> Iterator[str]:
    shelves = defaultdict(list)
    for _, shelf, sku in cells:
        shelves[sku].append(shelf)
    inherited = _inherited(problem.products, set(shelves))
    stated = {row["sku"]: row for row in facings}
    if sorted(row["sku"] for row in facings) != sorted(p.sku for p in problem.products):
        yield "the facings do not name each candidate once"
        return
    total = 0.0
    for product in problem.products:
        count = len(shelves[product.sku])
        own = product.base_demand * count**product.space_elasticity if count else 0.0
        served = own + inherited[product.sku]
        yield from _broken_limits(product, count, product.supply_level * served)
        bonus = sum(problem.shelf_bonus[shelf - 1] for shelf in shelves[product.sku])
        demand = served + product.base_demand * bonus
        backroom = count * product.units_per_facing * product.service_level
        profit = product.margin * demand - product.holding_rate * product.unit_cost * backroom
        total += profit
        figures = {"facings": count, "demand": demand, "backroom_units": backroom, "profit": profit}
        for name, value in figures.items():
            if not _same(stated[product.sku][name], value):
                yield f"{product.sku} has {name} {value:g}, not {stated[product.sku][name]:g}"
    if not _same(total, quality.objective):
        yield f"the profit is {total:.4f}, not {quality.objective:.4f}"
    if total > quality.bound and not _same(total, quality.bound):
        yield f"the profit of {total:.4f} is above its bound of {quality.bound:.4f}"


def _inherited(products: Sequence[Product], listed: set[str]) -> defaultdict[str, float]:
    inherited: defaultdict[str, float] = defaultdict(float)
    segments = defaultdict(list)
    for product in products:
        segments[product.segment].append(product)
    for gone in (product for product in products if product.sku not in listed):
        others = [p for p in segments[gone.segment] if p.sku != gone.sku]
        total = sum(other.base_demand for other in others)
        for heir in others:
            if heir.sku in listed and total > 0:
                passed_on = gone.retained_share * gone.base_demand
                inherited[heir.sku] += passed_on * heir.base_demand / total
    return inherited


def _broken_limits(product: Product, count: int, to_restock: float) -> Iterator[str]:
    if not count and product.must_list:
        yield f"{product.sku} must be listed"
    if count and not product.min_facings <= count <= product.max_facings:
        yield f"{product.sku} has {count} facings, outside its limits"
    supply = count * product.units_per_facing
    if to_restock > supply and not _same(to_restock, supply):
        yield f"restocking of {product.sku} falls behind"


def _same(first: float, second: float) -> bool:
    return isclose(first, second, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE)
