"""Tiny shelves, and their optimum by trying every product in every cell."""

import random
from collections import Counter
from dataclasses import replace
from itertools import combinations_with_replacement, product

from solvers.shelf.problem import Product, ShelfProblem


def item(sku, branch="a", **terms):
    usual = {
        "segment": "milk",
        "margin": 1.0,
        "unit_cost": 1.0,
        "base_demand": 10.0,
        "units_per_facing": 20,
        "space_elasticity": 0.5,
        "retained_share": 0.3,
        "service_level": 1.0,
        "supply_level": 0.8,
        "holding_rate": 0.0,
        "min_facings": 1,
        "max_facings": 98,
    }
    return Product(sku=sku, branch=tuple(branch), **usual | terms)


def shelf(*products, columns=2, bonus=(0, 0), holding_rate=0.0):
    return ShelfProblem(
        tuple(replace(p, holding_rate=holding_rate) for p in products), columns, bonus
    )


def random_shelf(seed):
    pick = random.Random(seed)
    shelves, columns = pick.choice([(1, 5), (2, 2), (2, 3), (3, 1), (3, 2)])
    products = [
        item(
            f"P{number}",
            branch=pick.choice("aab"),
            segment=pick.choice("xxy"),
            margin=round(pick.uniform(-0.3, 1), 2),
            base_demand=pick.choice([0, 2, 4, 5, 6, 9]),
            units_per_facing=pick.choice([2, 3, 4, 5, 8]),
            space_elasticity=pick.choice([0, 0.2, 0.5, 1]),
            retained_share=pick.choice([0, 0.5, 1]),
            service_level=pick.choice([0.5, 0.95]),
            min_facings=(least := pick.choice([1, 1, 2, 3])),
            max_facings=least + pick.choice([0, 1, 3, 9]),
            must_list=pick.random() < 0.12,
        )
        for number in range(pick.randint(2, 5))
    ]
    bonus = tuple(pick.choice([0, 0, 0.1, 0.4, -0.2]) for _ in range(shelves))
    return shelf(*products, columns=columns, bonus=bonus, holding_rate=pick.choice([0, 0.05, 0.2]))


def brute_force(problem):
    """None if the shelf cannot be filled."""
    fillings = product(problem.products, repeat=len(problem.shelf_bonus))
    columns = [cells for cells in fillings if len({p.branch for p in cells}) == 1]
    grids = combinations_with_replacement(columns, problem.columns)
    profits = (profit_of(problem, grid) for grid in grids)
    return max((profit for profit in profits if profit is not None), default=None)


def profit_of(problem, grid):
    counts = Counter(p.sku for column in grid for p in column)
    total = sum(
        p.margin * p.base_demand * bonus
        for column in grid
        for p, bonus in zip(column, problem.shelf_bonus, strict=True)
    )
    for p in problem.products:
        if not (facings := counts[p.sku]):
            if p.must_list:
                return None
            continue
        rivals = [other for other in problem.products if other.segment == p.segment]
        demand = p.base_demand * facings**p.space_elasticity
        for gone in rivals:
            if not counts[gone.sku] and p.base_demand:
                rest = sum(other.base_demand for other in rivals if other is not gone)
                demand += gone.retained_share * gone.base_demand * p.base_demand / rest
        supply = facings * p.units_per_facing
        if not p.min_facings <= facings <= p.max_facings:
            return None
        if p.supply_level * demand > supply + 1e-9:
            return None
        total += p.margin * demand - p.holding_rate * p.unit_cost * supply * p.service_level
    return total
